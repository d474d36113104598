// As much of a 16550 as a polled console needs. It prints each character at once, and receives none.
module uart (
    input logic clk_i,
    input logic rst_ni,

    input  logic       write_i,
    input  logic [2:0] index_i,  // The number of the register
    input  logic [7:0] wdata_i,
    output logic [7:0] rdata_o
);
  localparam logic [2:0] Transmit = 0;
  localparam logic [2:0] InterruptId = 2;
  localparam logic [2:0] LineControl = 3;
  localparam logic [2:0] LineStatus = 5;

  localparam logic [7:0] NoInterrupt = 8'h01;
  localparam logic [7:0] TransmitterEmpty = 8'h60;
  localparam logic [7:0] CarriageReturn = 8'h0d;

  logic [7:0] line_control_q;

  // While this is set, register 0 is the baud rate's divisor.
  logic divisor_selected;
  assign divisor_selected = line_control_q[7];

  always_comb begin
    unique case (index_i)
      InterruptId: rdata_o = NoInterrupt;
      LineControl: rdata_o = line_control_q;
      LineStatus: rdata_o = TransmitterEmpty;
      default: rdata_o = '0;
    endcase
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) line_control_q <= '0;
    else if (write_i && index_i == LineControl) line_control_q <= wdata_i;
  end

  // The text goes to a log, not to a terminal, so lines end in a line feed alone.
  always_ff @(posedge clk_i) begin
    if (write_i && index_i == Transmit && !divisor_selected && wdata_i != CarriageReturn) begin
      $write("%c", wdata_i);
    end
  end
endmodule
