// A computer to simulate: the CVA6 cluster and its devices. Memory is outside, on the AXI4 port.
module board (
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

`ifdef NEAT_LINKS
    // `neat cosim` defines that for a design with links, and plays their wires.
    output logic [neat_pkg::Cores*neat_pkg::LinkUpW-1:0]   link_up_frame_o,
    input  logic [neat_pkg::Cores-1:0]                     link_up_ready_i,
    input  logic [neat_pkg::Cores-1:0]                     link_up_valid_i,
    input  logic [neat_pkg::Cores*neat_pkg::LinkUpW-1:0]   link_up_frame_i,
    output logic [neat_pkg::Cores*neat_pkg::LinkDownW-1:0] link_down_frame_o,
    input  logic [neat_pkg::Cores-1:0]                     link_down_ready_i,
    input  logic [neat_pkg::Cores-1:0]                     link_down_valid_i,
    input  logic [neat_pkg::Cores*neat_pkg::LinkDownW-1:0] link_down_frame_i,
    output logic [neat_pkg::Cores-1:0]                     link_dead_o,
`endif

    // For `neat cosim`: where each core is, and whether it waits for an interrupt.
    output logic [neat_pkg::Cores*64-1:0] core_pc_o,
    output logic [neat_pkg::Cores-1:0]    core_idle_o,

    input logic clk_i,
    input logic rst_ni
);
  localparam int Cores = neat_pkg::Cores;

  logic m_axil_awvalid, m_axil_awready, m_axil_wvalid, m_axil_wready, m_axil_bvalid, m_axil_bready;
  logic m_axil_arvalid, m_axil_arready, m_axil_rvalid, m_axil_rready;
  logic [31:0] m_axil_awaddr, m_axil_araddr;
  logic [63:0] m_axil_wdata, m_axil_rdata;
  logic [7:0] m_axil_wstrb;
  logic [2:0] m_axil_awprot, m_axil_arprot;
  logic [1:0] m_axil_bresp, m_axil_rresp;

  logic [Cores-1:0] timer_irq, software_irq, store_error;
  logic line_lost;
  logic [31:0] lost_line;

  // Nothing here needs physical memory protection, which is slow to simulate.
  function automatic ariane_pkg::ariane_cfg_t without_pmp();
    without_pmp = ariane_pkg::ArianeDefaultConfig;
    without_pmp.NrPMPEntries = 0;
  endfunction

  neat_cva6_cluster #(
      .CoreConfig(without_pmp())
  ) u_cluster (
      .boot_addr_i(32'h8000_0000),
      .timer_irq_i(timer_irq),
      .software_irq_i(software_irq),
      .machine_irq_i('0),
      .supervisor_irq_i('0),
      .debug_req_i('0),
      .store_error_o(store_error),
      .flush_valid_i(1'b0),
      .flush_ready_o(),
      .error_valid_o(line_lost),
      .error_addr_o(lost_line),
      .error_clear_i(1'b0),
      .*
  );

  devices #(
      .Harts(Cores)
  ) u_devices (
      .timer_irq_o(timer_irq),
      .software_irq_o(software_irq),
      .*
  );

  // CVA6 has no port that shows WFI.
  for (genvar c = 0; c < Cores; c++) begin : gen_idle
    assign core_idle_o[c] = u_cluster.gen_core[c].u_core.halt_csr_ctrl;
  end

  always_ff @(posedge clk_i) begin
    if (rst_ni && store_error != '0) $fatal(1, "a store failed, in the cores %b", store_error);
    if (rst_ni && line_lost) $fatal(1, "a link is dead, or memory refused the line at %h", lost_line);
  end
endmodule
