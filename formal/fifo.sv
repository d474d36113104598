// A FIFO gives back every word, once and in order. With FLIT_QUEUE it is neat_flit_queue.
module proof (
    input logic       clk_i,
    input logic       push,
    input logic       pop,
    input logic [1:0] data
);
  logic rst_ni = 1'b0;
  logic [1:0] head;

`ifdef FLIT_QUEUE
  localparam int Depth = 4;
  logic [4:1] at_least;

  neat_flit_queue #(
      .Width(2)
  ) u_queue (
      .clk_i,
      .rst_ni,
      .push_i(push),
      .data_i(data),
      .pop_i(pop),
      .data_o(head),
      .at_least_o(at_least)
  );
`else
  localparam int Depth = 3;
  logic [1:0] level;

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
`endif

  // The same queue as a shift register, newest word first.
  logic [2*Depth-1:0] words_q;
  logic [2:0] count_q = '0;

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    if (rst_ni) begin
      assume (!push || count_q < Depth);
      assume (!pop || count_q > 0);
      if (push) words_q <= {words_q, data};
      count_q <= count_q + push - pop;

`ifdef FLIT_QUEUE
      counts_its_words : assert (at_least == (1 << count_q) - 1);
`else
      counts_its_words : assert (level == count_q);
`endif
      if (count_q > 0) keeps_order : assert (head == words_q[2*(count_q-1)+:2]);
    end
  end
endmodule
