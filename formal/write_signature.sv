// A line that another agent writes is named, by the L1's own test, in the core's next signature.
// That holds for an insert in the very cycle of the fetch that clears the signature.
module proof (
    input logic                           clk_i,
    input logic                           insert,
    input logic [neat_pkg::AgentW-1:0]    source,
    input logic [neat_pkg::LineAddrW-1:0] line,
    input logic                           fetch,
    input logic [neat_pkg::AgentW-1:0]    fetcher,
    input logic                           slice_ready
);
  (* anyconst *) logic [neat_pkg::LineAddrW-1:0] watched_line;
  (* anyconst *) logic [neat_pkg::AgentW-1:0] watched_core;

  logic rst_ni = 1'b0;
  logic ready, member;
  logic [neat_pkg::Cores-1:0] is_signed, fetching_q;
  neat_pkg::slice_t slice;

  always_ff @(posedge clk_i) begin
    if (fetch && ready) fetching_q <= neat_pkg::Cores'(1) << fetcher;
  end

  neat_write_signature u_signature (
      .clk_i,
      .rst_ni,
      .bank_i(neat_pkg::bank_of(watched_line)),
      .ready_o(ready),
      .signed_o(is_signed),
      .insert_i(insert && ready),
      .insert_source_i(source),
      .insert_line_i(line),
      .fetch_i(fetch && ready),
      .fetching_i(fetching_q),
      .slice_o(slice),
      .slice_ready_i(slice_ready)
  );

  neat_slice_test u_test (
      .clk_i,
      .enable_i(1'b1),
      .slice_i (slice.index),
      .line_i  (watched_line),
      .bits_i  (slice.bits),
      .member_o(member)
  );

  // The line has been written, and then is due in the fetch that is under way.
  logic written, written_q = 1'b0, due_q = 1'b0;
  // The line's slice was taken in the last cycle, and now has its bits.
  logic takes_its_slice, testing_q = 1'b0;

  assign written = written_q || (insert && ready && line == watched_line && source != watched_core);
  assign takes_its_slice =
      slice.valid && slice_ready && slice.index == neat_pkg::slice_of(watched_line);

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    assume (watched_core < neat_pkg::Cores && fetcher < neat_pkg::Cores);
    // The solver must learn each watched line's hashes. Other lines are free.
    assume (watched_line < 32);
    if (rst_ni) begin
      written_q <= written;
      if (fetch && ready && fetcher == watched_core) {due_q, written_q} <= {written, 1'b0};
      if (takes_its_slice) due_q <= 1'b0;
      testing_q <= takes_its_slice && due_q;

      if (testing_q) no_false_negative : assert (member);
      if (written_q) write_shows_on_the_wire : assert (is_signed[watched_core]);
      if (ready) fetch_sends_its_slice : assert (!due_q);
    end
  end
endmodule
