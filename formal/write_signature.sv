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
  logic ready, slice_valid, slice_last, member;
  logic [neat_pkg::SliceW-1:0] slice;
  logic [neat_pkg::SliceBits-1:0] bits;

  neat_write_signature u_signature (
      .clk_i,
      .rst_ni,
      .bank_i(neat_pkg::bank_of(watched_line)),
      .ready_o(ready),
      .insert_i(insert && ready),
      .insert_source_i(source),
      .insert_line_i(line),
      .fetch_i(fetch && ready),
      .fetch_core_i(fetcher),
      .slice_valid_o(slice_valid),
      .slice_ready_i(slice_ready),
      .slice_last_o(slice_last),
      .slice_o(slice),
      .slice_bits_o(bits)
  );

  neat_slice_test u_test (
      .clk_i,
      .enable_i(1'b1),
      .slice_i (slice),
      .line_i  (watched_line),
      .bits_i  (bits),
      .member_o(member)
  );

  // The line has been written, and then is due in the fetch that is under way.
  logic written, written_q = 1'b0, due_q = 1'b0;
  // The line's slice was taken in the last cycle, and now has its bits.
  logic takes_its_slice, testing_q = 1'b0;

  assign written = written_q || (insert && ready && line == watched_line && source != watched_core);
  assign takes_its_slice = slice_valid && slice_ready && slice == neat_pkg::slice_of(watched_line);

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    assume (watched_core < neat_pkg::Cores);
    // The solver must learn each watched line's hashes. Other lines are free.
    assume (watched_line < 32);
    if (rst_ni) begin
      written_q <= written;
      if (fetch && ready && fetcher == watched_core) {due_q, written_q} <= {written, 1'b0};
      if (takes_its_slice) due_q <= 1'b0;
      testing_q <= takes_its_slice && due_q;

      if (testing_q) no_false_negative : assert (member);
      if (ready) fetch_sends_its_slice : assert (!due_q);
    end
  end
endmodule
