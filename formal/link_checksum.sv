// Two bodies that differ in one or two bits give frames that differ in at least six. The sum is
// made of XORs, so what holds against a body of zeros holds against any.
module proof (
    input logic       clk_i,
    input logic [6:0] first,
    input logic [6:0] second
);
  localparam int Width = 72;  // enough for both loops of the module

  logic [Width-1:0] body;
  logic [31:0] of_zeros, of_body;

  assign body = (Width'(1) << first) | (Width'(1) << second);

  neat_link_checksum #(
      .Width(Width)
  ) u_zeros (
      .body_i('0),
      .checksum_o(of_zeros)
  );

  neat_link_checksum #(
      .Width(Width)
  ) u_body (
      .body_i(body),
      .checksum_o(of_body)
  );

  always_ff @(posedge clk_i) begin
    refuses_a_stuck_wire : assert (of_zeros != '0);
    if (body != '0) finds_errors : assert ($countones({body, of_body ^ of_zeros}) >= 6);
  end
endmodule
