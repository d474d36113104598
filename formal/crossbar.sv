// A crossbar delivers each flit that it takes, unchanged, to the output that was asked for, and
// puts no other flit inside a message.
module proof (
    input logic       clk_i,
    input logic [2:0] valid,
    input logic [2:0] route,
    input logic [2:0] last,
    input logic [2:0] payload,
    input logic [1:0] out_ready
);
  localparam int Inputs = 3;
  localparam int Width = 4;

  logic rst_ni = 1'b0;
  logic [Inputs-1:0] ready;
  logic [Inputs*Width-1:0] flits;
  logic [1:0] out_valid;
  logic [2*Width-1:0] out_flits;

  for (genvar i = 0; i < Inputs; i++) begin : gen_flit
    assign flits[i*Width+:Width] = {last[i], 2'(i), payload[i]};
  end

  neat_crossbar #(
      .Inputs (Inputs),
      .Outputs(2),
      .Width  (Width)
  ) u_crossbar (
      .clk_i,
      .rst_ni,
      .in_valid_i (valid),
      .in_ready_o (ready),
      .in_route_i (route),
      .in_flit_i  (flits),
      .out_valid_o(out_valid),
      .out_ready_i(out_ready),
      .out_flit_o (out_flits)
  );

  (* anyconst *) logic watched;
  logic [Inputs-1:0] entering;
  logic [Width-1:0] out_flit, owed_flit_q;
  logic [1:0] sender_q;
  logic owed_q = 1'b0, mid_message_q = 1'b0, leaving;

  assign entering = valid & ready & (watched ? route : ~route);
  assign leaving = out_valid[watched] && out_ready[watched];
  assign out_flit = out_flits[watched*Width+:Width];

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    if (rst_ni) begin
      owed_q <= entering != '0 || (owed_q && !leaving);
      for (int i = 0; i < Inputs; i++) if (entering[i]) owed_flit_q <= flits[i*Width+:Width];
      if (leaving) {mid_message_q, sender_q} <= {!out_flit[3], out_flit[2:1]};

      takes_one_at_a_time : assert ((entering & (entering - 1'b1)) == '0);
      if (owed_q && !leaving) overwrites_nothing : assert (entering == '0);
      offers_what_it_owes : assert (out_valid[watched] == owed_q);
      if (owed_q) changes_nothing : assert (out_flit == owed_flit_q);
      if (leaving && mid_message_q) keeps_messages_whole : assert (out_flit[2:1] == sender_q);
    end
  end
endmodule
