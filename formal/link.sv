// Two ends of a link, joined by wires that delay, lose, repeat and corrupt frames at will. Every
// flit that one end takes leaves the other once and in order, and soon after the wires calm down.
// The ends are alike, so flits go one way only.
module proof (
    input logic       clk_i,
    input logic       send,
    input logic       flit,
    input logic       receive,
    input logic [1:0] takes,     // for each wire: it takes the frame on offer,
    input logic [1:0] delivers,  // it delivers the last one that it took,
    input logic [1:0] corrupts,  // and with this bit flipped
    input logic [5:0] flipped_bit
);
  localparam int Window = neat_pkg::LinkWindow;
  localparam int FrameW = neat_pkg::LinkHeaderW + 1;
  localparam int CalmCycles = 24;  // a round trip, the wait before a retry, and the way there

  logic rst_ni = 1'b0;
  logic [1:0] ready, valid, received;
  logic [2*FrameW-1:0] offered;
  logic [2*FrameW-1:0] on_wire_q = '0;

  for (genvar e = 0; e < 2; e++) begin : gen_end
    neat_link_end #(
        .OutW(1),
        .InW (1)
    ) u_end (
        .clk_i,
        .rst_ni,
        .send_valid_i(e == 0 && send),
        .send_ready_o(ready[e]),
        .send_flit_i(flit),
        .receive_valid_o(valid[e]),
        .receive_ready_i(receive),
        .receive_flit_o(received[e]),
        .frame_o(offered[e*FrameW+:FrameW]),
        .frame_ready_i(takes[e]),
        .frame_valid_i(delivers[1-e]),
        .frame_i(on_wire_q[(1-e)*FrameW+:FrameW] ^ (FrameW'(corrupts[1-e]) << flipped_bit)),
        .dead_o()
    );

    always_ff @(posedge clk_i) begin
      if (rst_ni && takes[e]) on_wire_q[e*FrameW+:FrameW] <= offered[e*FrameW+:FrameW];
    end
  end

  // The flits on their way, newest first.
  logic [Window-1:0] flits_q;
  logic [2:0] count_q = '0;
  logic [4:0] starved_q = '0;  // cycles of calm wires in which a flit was due
  logic calm;

  assign calm = &takes && &delivers && corrupts == '0;

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    if (rst_ni) begin
      if (send && ready[0]) flits_q <= {flits_q, flit};
      count_q   <= count_q + (send && ready[0]) - (valid[1] && receive);
      starved_q <= calm && (count_q > 0 ? !valid[1] : !ready[0]) ? starved_q + 1'b1 : '0;

      invents_nothing : assert (!valid[0] && (!valid[1] || count_q > 0));
      keeps_to_its_window : assert (count_q <= Window);
      if (valid[1]) keeps_order : assert (received[1] == flits_q[count_q-1]);
      recovers : assert (starved_q < CalmCycles);
    end
  end
endmodule
