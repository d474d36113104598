// The board's devices behind one 64-bit AXI4-Lite port, at the addresses of QEMU's `virt` machine.
// For simulation only. No read has a side effect, so each device simply shows the addressed word.
module devices #(
    parameter int Harts = 2
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic        m_axil_awvalid,
    output logic        m_axil_awready,
    input  logic [31:0] m_axil_awaddr,
    input  logic [2:0]  m_axil_awprot,
    input  logic        m_axil_wvalid,
    output logic        m_axil_wready,
    input  logic [63:0] m_axil_wdata,
    input  logic [7:0]  m_axil_wstrb,
    output logic        m_axil_bvalid,
    input  logic        m_axil_bready,
    output logic [1:0]  m_axil_bresp,
    input  logic        m_axil_arvalid,
    output logic        m_axil_arready,
    input  logic [31:0] m_axil_araddr,
    input  logic [2:0]  m_axil_arprot,
    output logic        m_axil_rvalid,
    input  logic        m_axil_rready,
    output logic [63:0] m_axil_rdata,
    output logic [1:0]  m_axil_rresp,

    output logic [Harts-1:0] timer_irq_o,
    output logic [Harts-1:0] software_irq_o
);
  localparam logic [31:0] FinisherBase = 32'h0010_0000;
  localparam logic [31:0] ClintBase = 32'h0200_0000;
  localparam logic [31:0] UartBase = 32'h1000_0000;

  // One access is taken in a cycle, and a write goes first.
  logic write, read;
  logic [31:0] addr;

  assign m_axil_awready = m_axil_awvalid && m_axil_wvalid && !m_axil_bvalid;
  assign m_axil_wready = m_axil_awready;
  assign m_axil_arready = !m_axil_rvalid && !m_axil_awready;
  assign m_axil_bresp = 2'b00;
  assign m_axil_rresp = 2'b00;

  assign write = rst_ni && m_axil_awready;
  assign read = rst_ni && m_axil_arvalid && m_axil_arready;
  assign addr = write ? m_axil_awaddr : m_axil_araddr;

  logic at_finisher, at_clint, at_uart;
  logic [63:0] clint_rdata, uart_rdata;

  assign at_finisher = addr[31:2] == FinisherBase[31:2];
  assign at_clint = addr[31:16] == ClintBase[31:16];
  assign at_uart = addr[31:5] == UartBase[31:5];

  finisher u_finisher (
      .clk_i,
      .write_i(write && at_finisher),
      .wdata_i(m_axil_wdata[31:0]),
      .wstrb_i(m_axil_wstrb[3:0])
  );

  clint #(
      .Harts(Harts)
  ) u_clint (
      .clk_i,
      .rst_ni,
      .write_i(write && at_clint),
      .word_i (addr[15:3]),
      .wdata_i(m_axil_wdata),
      .wstrb_i(m_axil_wstrb),
      .rdata_o(clint_rdata),
      .timer_irq_o,
      .software_irq_o
  );

  // A word holds two of the UART's registers, each in the lowest byte of a half.
  logic [7:0] uart_register;
  assign uart_rdata = addr[2] ? {24'b0, uart_register, 32'b0} : {56'b0, uart_register};

  uart u_uart (
      .clk_i,
      .rst_ni,
      .write_i(write && at_uart && (addr[2] ? m_axil_wstrb[4] : m_axil_wstrb[0])),
      .index_i(addr[4:2]),
      .wdata_i(addr[2] ? m_axil_wdata[39:32] : m_axil_wdata[7:0]),
      .rdata_o(uart_register)
  );

  always_ff @(posedge clk_i) begin
    m_axil_bvalid <= write || (rst_ni && m_axil_bvalid && !m_axil_bready);
    m_axil_rvalid <= read || (rst_ni && m_axil_rvalid && !m_axil_rready);
    if (read) m_axil_rdata <= at_clint ? clint_rdata : at_uart ? uart_rdata : '0;
  end

  // CVA6 has no input for bus errors, so a stray access would otherwise pass unseen.
  always_ff @(posedge clk_i) begin
    if (!(at_finisher || at_clint || at_uart)) begin
      if (write) $fatal(1, "a write to 0x%h, where there is no device", addr);
      if (read) $fatal(1, "a read of 0x%h, where there is no device", addr);
    end
  end

  logic unused_prot;
  assign unused_prot = ^{m_axil_awprot, m_axil_arprot};
endmodule
