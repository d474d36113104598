// A FIFO gives back every word, once and in order.
module proof (
    input logic       clk_i,
    input logic       push,
    input logic       pop,
    input logic [1:0] data
);
  localparam int Depth = 3;

  logic rst_ni = 1'b0;
  logic [1:0] head, level;

  neat_fifo #(
      .Depth(Depth),
      .Width(2)
  ) u_fifo (
      .clk_i,
      .rst_ni,
      .push_i (push),
      .data_i (data),
      .pop_i  (pop),
      .data_o (head),
      .level_o(level)
  );

  // The same queue as a shift register, newest word first.
  logic [2*Depth-1:0] words_q;
  logic [1:0] count_q = '0;

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    if (rst_ni) begin
      assume (!push || count_q < Depth);
      assume (!pop || count_q > 0);
      if (push) words_q <= {words_q, data};
      count_q <= count_q + push - pop;

      counts_its_words : assert (level == count_q);
      if (count_q > 0) keeps_order : assert (head == words_q[2*(count_q-1)+:2]);
    end
  end
endmodule
