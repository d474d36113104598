// SiFive's core-local interruptor: the time, and each hart's timer and software interrupts.
// Words that hold no register read as 0.
module clint #(
    parameter int Harts = 2,
    // Software is told that mtime runs at 1 MHz, so this makes the clock 50 MHz.
    parameter int CyclesPerTick = 50
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic        write_i,
    input  logic [12:0] word_i,   // The offset, in 64-bit words
    input  logic [63:0] wdata_i,
    input  logic [7:0]  wstrb_i,
    output logic [63:0] rdata_o,

    output logic [Harts-1:0] timer_irq_o,
    output logic [Harts-1:0] software_irq_o
);
  localparam int MsipWord = 'h0000 / 8;  // 32 bits for each hart, so two harts share a word
  localparam int MtimecmpWord = 'h4000 / 8;
  localparam int MtimeWord = 'hbff8 / 8;

  int cycles_q;  // Since the last tick
  logic [63:0] mtime_q;
  logic [63:0] mtimecmp_q[Harts];
  logic [Harts-1:0] msip_q;

  int word;
  assign word = int'(word_i);

  always_comb begin
    rdata_o = word == MtimeWord ? mtime_q : '0;
    for (int h = 0; h < Harts; h++) begin
      if (word == MsipWord + h / 2) rdata_o[32*(h%2)] = msip_q[h];
      if (word == MtimecmpWord + h) rdata_o = mtimecmp_q[h];
    end
  end

  // The addressed word as a write leaves it.
  logic [63:0] written;
  always_comb begin
    for (int b = 0; b < 8; b++) written[8*b+:8] = wstrb_i[b] ? wdata_i[8*b+:8] : rdata_o[8*b+:8];
  end

  logic tick;
  assign tick = cycles_q == CyclesPerTick - 1;

  always_ff @(posedge clk_i) begin
    if (!rst_ni) begin
      cycles_q <= 0;
      mtime_q  <= '0;
    end else begin
      cycles_q <= tick ? 0 : cycles_q + 1;
      if (write_i && word == MtimeWord) mtime_q <= written;
      else if (tick) mtime_q <= mtime_q + 1;
    end
  end

  for (genvar h = 0; h < Harts; h++) begin : gen_hart
    always_ff @(posedge clk_i) begin
      if (!rst_ni) begin
        msip_q[h] <= 1'b0;
        mtimecmp_q[h] <= '1;
      end else if (write_i) begin
        if (word == MsipWord + h / 2) msip_q[h] <= written[32*(h%2)];
        if (word == MtimecmpWord + h) mtimecmp_q[h] <= written;
      end
    end

    assign timer_irq_o[h] = mtime_q >= mtimecmp_q[h];
  end

  assign software_irq_o = msip_q;
endmodule
