// An arbiter grants one requester at a time, keeps messages whole, and starves nobody.
// With PARKING it is the parking arbiter, which may idle for a cycle.
module proof (
    input logic       clk_i,
    input logic [2:0] request,
    input logic       ready,
    input logic       last
);
  localparam int Inputs = 3;

  logic rst_ni = 1'b0;
  logic [Inputs-1:0] grant;
  logic [1:0] index;
  logic taken;

  assign taken = ready && grant != '0;

`ifdef PARKING
  neat_parking_arbiter #(
`else
  neat_arbiter #(
`endif
      .Inputs(Inputs)
  ) u_arbiter (
      .clk_i,
      .rst_ni,
      .request_i(request),
      .grant_o(grant),
      .index_o(index),
      .taken_i(taken),
      .last_i(last)
  );

  (* anyconst *) logic [1:0] watched;
  logic [Inputs-1:0] mid_message_q = '0;
  logic [1:0] passed_over_q = '0;
  logic [Inputs-1:0] unserved_q = '0;  // the requests of the last cycle, if none was granted

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    assume (watched < Inputs);
    if (rst_ni) begin
      if (taken) mid_message_q <= last ? '0 : grant;
      if (!request[watched] || (taken && grant[watched])) passed_over_q <= '0;
      else if (taken && last) passed_over_q <= passed_over_q + 1'b1;

      if (grant != '0) grants_one_requester : assert (grant == 1 << index && request[index]);
      if (mid_message_q != '0) keeps_messages_whole : assert (grant == (request & mid_message_q));
`ifdef PARKING
      unserved_q <= grant == '0 && mid_message_q == '0 ? request : '0;
      if (request != '0 && request == unserved_q) idles_once : assert (grant != '0);
`else
      else never_idles : assert ((grant != '0) == (request != '0));
`endif
      // One message may be under way already; then each of the others has at most one turn.
      starves_nobody : assert (passed_over_q < Inputs);
    end
  end
endmodule
