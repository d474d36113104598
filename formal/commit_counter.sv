// Whatever the order of a commit's messages, and whatever other cores do meanwhile, the PutAllAck
// comes exactly when the closing message and every write-back that it counts are in.
module proof (
    input logic                        clk_i,
    input logic [neat_pkg::AgentW-1:0] source,
    input logic                        write_back,
    input logic                        close,
    input logic [neat_pkg::CountW-1:0] next_total
);
  localparam int Cores = neat_pkg::Cores;
  localparam int CountW = neat_pkg::CountW;

  logic rst_ni = 1'b0;
  logic acknowledged;
  logic [Cores*CountW-1:0] totals;

  neat_commit_counter u_counter (
      .clk_i,
      .rst_ni,
      .source_i(source),
      .write_back_i(write_back),
      .close_i(close),
      .count_i(totals[source*CountW+:CountW]),
      .all_arrived_o(acknowledged)
  );

  always_ff @(posedge clk_i) begin
    rst_ni <= 1'b1;
    assume (source < Cores && !(write_back && close));
    assume (next_total <= neat_pkg::L1Sets * neat_pkg::L1Ways);
    if (rst_ni && !write_back && !close) quiet_when_idle : assert (!acknowledged);
  end

  for (genvar c = 0; c < Cores; c++) begin : gen_core
    logic [CountW-1:0] total_q, arrived_q;
    logic closed_q, complete;

    assign totals[c*CountW+:CountW] = total_q;
    assign complete = (closed_q || close) && arrived_q + CountW'(write_back) == total_q;

    always_ff @(posedge clk_i) begin
      if (!rst_ni || (source == c && complete)) begin
        {total_q, arrived_q, closed_q} <= {next_total, CountW'(0), 1'b0};
      end else if (source == c) begin
        arrived_q <= arrived_q + CountW'(write_back);
        closed_q  <= closed_q || close;
      end
      if (rst_ni && source == c) begin
        assume (!(write_back && arrived_q == total_q) && !(close && closed_q));
        assert (acknowledged == complete);
      end
    end
  end
endmodule
