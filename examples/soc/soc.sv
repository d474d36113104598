// Four PicoRV32 cores on Neat's caches, with a console. Memory is outside, on the AXI4 port.
module soc (
    output logic                          m_axi_awvalid,
    input  logic                          m_axi_awready,
    output logic [3:0]                    m_axi_awid,
    output logic [neat_pkg::AddrW-1:0]    m_axi_awaddr,
    output logic [7:0]                    m_axi_awlen,
    output logic [2:0]                    m_axi_awsize,
    output logic [1:0]                    m_axi_awburst,
    output logic                          m_axi_awlock,
    output logic [3:0]                    m_axi_awcache,
    output logic [2:0]                    m_axi_awprot,
    output logic                          m_axi_wvalid,
    input  logic                          m_axi_wready,
    output logic [neat_pkg::MemW-1:0]     m_axi_wdata,
    output logic [neat_pkg::MemBytes-1:0] m_axi_wstrb,
    output logic                          m_axi_wlast,
    input  logic                          m_axi_bvalid,
    output logic                          m_axi_bready,
    input  logic [3:0]                    m_axi_bid,
    input  logic [1:0]                    m_axi_bresp,
    output logic                          m_axi_arvalid,
    input  logic                          m_axi_arready,
    output logic [3:0]                    m_axi_arid,
    output logic [neat_pkg::AddrW-1:0]    m_axi_araddr,
    output logic [7:0]                    m_axi_arlen,
    output logic [2:0]                    m_axi_arsize,
    output logic [1:0]                    m_axi_arburst,
    output logic                          m_axi_arlock,
    output logic [3:0]                    m_axi_arcache,
    output logic [2:0]                    m_axi_arprot,
    input  logic                          m_axi_rvalid,
    output logic                          m_axi_rready,
    input  logic [3:0]                    m_axi_rid,
    input  logic [neat_pkg::MemW-1:0]     m_axi_rdata,
    input  logic [1:0]                    m_axi_rresp,
    input  logic                          m_axi_rlast,

    // For the reports of `neat cosim`: where each core is in its program.
    output logic [neat_pkg::Cores*64-1:0] core_pc_o,

    input logic clk_i,
    input logic rst_ni
);
  localparam int Cores = neat_pkg::Cores;

  logic [Cores-1:0] s_axil_awvalid, s_axil_awready, s_axil_wvalid, s_axil_wready;
  logic [Cores-1:0] s_axil_bvalid, s_axil_bready;
  logic [Cores-1:0] s_axil_arvalid, s_axil_arready, s_axil_rvalid, s_axil_rready;
  logic [Cores*32-1:0] s_axil_awaddr, s_axil_wdata, s_axil_araddr, s_axil_rdata;
  logic [Cores*4-1:0] s_axil_wstrb;
  logic [Cores*2-1:0] s_axil_bresp, s_axil_rresp;

  logic m_axil_awvalid, m_axil_awready, m_axil_wvalid, m_axil_wready, m_axil_bvalid, m_axil_bready;
  logic m_axil_arvalid, m_axil_arready, m_axil_rvalid, m_axil_rready;
  logic [31:0] m_axil_awaddr, m_axil_wdata, m_axil_rdata, cycles_q;
  logic error_valid_o;
  logic [31:0] error_addr_o;

  for (genvar c = 0; c < Cores; c++) begin : gen_core
    logic trap;

    picorv32_axi #(
        .STACKADDR(32'h10_0000 + (c + 1) * 4096),
        .ENABLE_COUNTERS(0),
        .BARREL_SHIFTER(1),
        .ENABLE_FAST_MUL(1),
        .ENABLE_DIV(1)
    ) u_core (
        .clk(clk_i),
        .resetn(rst_ni),
        .trap,
        .mem_axi_awprot(),
        .mem_axi_arprot(),
        .mem_axi_awvalid(s_axil_awvalid[c]),
        .mem_axi_awready(s_axil_awready[c]),
        .mem_axi_awaddr(s_axil_awaddr[32*c+:32]),
        .mem_axi_wvalid(s_axil_wvalid[c]),
        .mem_axi_wready(s_axil_wready[c]),
        .mem_axi_wdata(s_axil_wdata[32*c+:32]),
        .mem_axi_wstrb(s_axil_wstrb[4*c+:4]),
        .mem_axi_bvalid(s_axil_bvalid[c]),
        .mem_axi_bready(s_axil_bready[c]),
        .mem_axi_arvalid(s_axil_arvalid[c]),
        .mem_axi_arready(s_axil_arready[c]),
        .mem_axi_araddr(s_axil_araddr[32*c+:32]),
        .mem_axi_rvalid(s_axil_rvalid[c]),
        .mem_axi_rready(s_axil_rready[c]),
        .mem_axi_rdata(s_axil_rdata[32*c+:32]),
        .pcpi_valid(),
        .pcpi_insn(),
        .pcpi_rs1(),
        .pcpi_rs2(),
        .pcpi_wr(1'b0),
        .pcpi_rd('0),
        .pcpi_wait(1'b0),
        .pcpi_ready(1'b0),
        .irq('0),
        .eoi(),
        .trace_valid(),
        .trace_data()
    );

    assign core_pc_o[64*c+:64] = 64'(u_core.picorv32_core.dbg_insn_addr);

    // PicoRV32 has no input for bus errors, so the simulation watches for them.
    always_ff @(posedge clk_i) begin
      if (rst_ni && trap) $fatal(1, "core %0d trapped", c);
      if (rst_ni && (s_axil_bresp[2*c+1] || s_axil_rresp[2*c+1])) begin
        $fatal(1, "core %0d met a bus error", c);
      end
    end
  end

  // With `core.wait_cycles`, an interrupt ends a core's wait. These cores take none.
  logic [neat_pkg::Cores-1:0] core_wake_i = '0;

  neat_top u_caches (
      .m_axil_awprot(),
      .m_axil_wstrb(),
      .m_axil_bresp(2'b00),
      .m_axil_araddr(),
      .m_axil_arprot(),
      .m_axil_rresp(2'b00),
      .flush_valid_i(1'b0),
      .flush_ready_o(),
      .error_clear_i(1'b0),
      .*
  );

  // The peripherals: a write to offset 0 prints a character, and one to offset 4 ends the run
  // with that exit code. Reads give the cycles since reset.
  assign m_axil_awready = m_axil_awvalid && m_axil_wvalid && !m_axil_bvalid;
  assign m_axil_wready  = m_axil_awready;
  assign m_axil_arready = !m_axil_rvalid;

  always_ff @(posedge clk_i) begin
    m_axil_bvalid <= rst_ni && (m_axil_bvalid ? !m_axil_bready : m_axil_awready);
    m_axil_rvalid <= rst_ni && (m_axil_rvalid ? !m_axil_rready : m_axil_arvalid);
    cycles_q <= rst_ni ? cycles_q + 1 : '0;
    if (m_axil_arready) m_axil_rdata <= cycles_q;
  end

  always_ff @(posedge clk_i) begin
    if (rst_ni && m_axil_awready) begin
      if (!m_axil_awaddr[2]) $write("%c", m_axil_wdata[7:0]);
      else if (m_axil_wdata == '0) $finish;
      else $fatal(1, "the program exited with code %0d", m_axil_wdata);
    end
    if (rst_ni && error_valid_o) $fatal(1, "memory refused the line at %h", error_addr_o);
  end
endmodule
