// SiFive's test finisher: a write of a command, with an exit code above it, ends the simulation.
module finisher (
    input logic        clk_i,
    input logic        write_i,
    input logic [31:0] wdata_i,
    input logic [3:0]  wstrb_i
);
  localparam logic [15:0] Fail = 16'h3333;
  localparam logic [15:0] Pass = 16'h5555;
  localparam logic [15:0] Reset = 16'h7777;

  // OpenSBI writes the command alone, and the other bytes are then arbitrary.
  logic [15:0] command, exit_code;
  always_comb begin
    logic [31:0] written;
    for (int b = 0; b < 4; b++) written[8*b+:8] = wstrb_i[b] ? wdata_i[8*b+:8] : '0;
    {exit_code, command} = written;
  end

  always_ff @(posedge clk_i) begin
    if (write_i) begin
      unique case (command)
        Pass: $finish;
        Fail: $fatal(1, "the program exited with code %0d", exit_code);
        Reset: $fatal(1, "the program asked for a reset, as Linux does after a panic");
        default: $fatal(1, "the finisher has no command 0x%h", command);
      endcase
    end
  end
endmodule
