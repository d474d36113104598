// Two ends of a link, joined by wires that delay, lose, repeat and corrupt frames at will. Every
// flit that one end takes leaves the other once and in order, as soon as the wires let it.
// The ends are alike, so flits go one way only.
//
// A corrupt frame is any whose checksum is wrong. The sum itself has a proof of its own, so here a
// constant stands in for it.
module neat_link_checksum #(
    parameter int Width = 8
) (
    input  logic [Width-1:0] body_i,
    output logic [31:0]      checksum_o
);
  assign checksum_o = 1;
endmodule

module proof (
    input logic        clk_i,
    input logic        send,
    input logic        flit,
    input logic        receive,
    input logic [1:0]  takes,     // for each wire: it takes the frame on offer,
    input logic [1:0]  delivers,  // it delivers the last one that it took,
    input logic [1:0]  corrupts,  // or else this body, with a wrong checksum
    input logic [15:0] garbage
);
  localparam int Window = neat_pkg::LinkWindow;
  localparam int FrameW = neat_pkg::LinkHeaderW + 1;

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
        .frame_i(corrupts[1-e] ? FrameW'({garbage[8*e+:8], 32'b0}) : on_wire_q[(1-e)*FrameW+:FrameW]),
        .dead_o()
    );

    always_ff @(posedge clk_i) begin
      if (rst_ni && takes[e]) on_wire_q[e*FrameW+:FrameW] <= offered[e*FrameW+:FrameW];
    end
  end

  logic [Window-1:0] flits_q;  // those on their way, newest first
  logic [2:0] count_q = '0;
  logic [1:0] due_q = '0;  // the number of the oldest
  logic leaves;

  assign leaves = valid[1] && receive;

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    if (rst_ni) begin
      if (send && ready[0]) flits_q <= {flits_q, flit};
      count_q <= count_q + (send && ready[0]) - leaves;
      due_q   <= due_q + leaves;

      invents_nothing : assert (!valid[0] && (!valid[1] || count_q > 0));
      keeps_to_its_window : assert (count_q <= Window);
      if (valid[1]) keeps_order : assert (received[1] == flits_q[count_q-1]);
    end
  end

  // Progress, in three steps: the flit that is due is sent again and again, one good copy of it is
  // enough, and once it has left, the sender has room for another.
  function automatic logic has_due_flit(input logic [FrameW-1:0] frame);
    has_due_flit = frame[35:33] == {1'b1, due_q};
  endfunction

  logic [4:0] unsent_q = '0;
  logic [2:0] arrived_q = '0;
  logic [3:0] idle_q = '0;
  logic [1:0] is_good;
  logic is_awaited;

  assign is_awaited = count_q > 0 && !valid[1];
  assign is_good = delivers & ~corrupts;

  always_ff @(posedge clk_i) begin
    if (rst_ni) begin
      unsent_q <= is_awaited && takes[0] && !has_due_flit(offered) ? unsent_q + 1'b1 : '0;
      arrived_q <= valid[1] ? '0 : {arrived_q, is_good[0] && has_due_flit(on_wire_q)};
      idle_q <= !ready[0] && count_q < Window && takes[1] && is_good[1] ? idle_q + 1'b1 : '0;

      keeps_trying : assert (unsent_q < 20);
      if (arrived_q[2]) takes_a_good_copy : assert (valid[1]);
      makes_room : assert (idle_q < 8);
    end
  end
endmodule
