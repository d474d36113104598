// Each of the two cores of `tiny` loads the word at 0, which may name one of the scripts below.
// Otherwise they do no more.
`include "include/limits.svh"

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

    output logic [127:0] core_pc_o,
    output logic [1:0]   core_idle_o,

    input logic clk_i,
    input logic rst_ni
);
  logic [1:0] asking_q, taken, answered, answered_q;
  logic [63:0] rdata;
  logic [15:0] address_q;  // of core 0
  int cycles_q;

  neat_top u_caches (
      .core_req_valid_i(asking_q),
      .core_req_ready_o(taken),
      .core_req_id_i('0),
      .core_req_op_i('0),
      .core_req_acq_i('0),
      .core_req_rel_i('0),
      .core_req_sync_i('0),
      .core_req_addr_i({16'b0, address_q}),
      .core_req_be_i('1),
      .core_req_wdata_i('0),
      .core_req_compare_i('0),
      .core_rsp_valid_o(answered),
      .core_rsp_ready_i('1),
      .core_rsp_id_o(),
      .core_rsp_rdata_o(rdata),
      .core_rsp_error_o(),
      .flush_valid_i(1'b0),
      .flush_ready_o(),
      .error_valid_o(),
      .error_addr_o(),
      .error_clear_i(1'b0),
      .*
  );

  localparam int ScriptCycles = 20_000;

  // "nap ": both cores sleep.    "spin": core 0 runs without a request, and core 1 sleeps.
  // "scan": core 0 reads on and on.    "poll": it reads eight lines in turn, and misses each time.
  // "talk": prints 1,200,000 bytes.    "wait": prints part of a line, and never ends.
  logic [31:0] script_q;
  logic reads_on, is_scripted;

  assign reads_on = script_q inside {"scan", "poll"};
  assign is_scripted = reads_on || script_q inside {"nap ", "spin", "talk", "wait"};
  assign core_idle_o = {script_q inside {"nap ", "spin"}, script_q == "nap "};
  assign core_pc_o = {64'h1004, 64'hc000_100c};

  always_ff @(posedge clk_i) begin
    asking_q   <= rst_ni ? asking_q & ~taken : '1;
    answered_q <= rst_ni ? answered_q | answered : '0;
    cycles_q   <= rst_ni ? cycles_q + 1 : 0;
    if (!rst_ni) begin
      script_q  <= '0;
      address_q <= '0;
    end else if (answered[1]) begin
      script_q <= {rdata[39:32], rdata[47:40], rdata[55:48], rdata[63:56]};
    end
    if (rst_ni && reads_on && (answered[0] || cycles_q == `LAST_CYCLE)) begin
      asking_q[0] <= 1'b1;
      address_q   <= (address_q + 16) & (script_q == "poll" ? 16'h70 : '1);
    end
  end

  always_ff @(posedge clk_i) begin
    if (rst_ni && script_q == "talk" && cycles_q inside {[1000 : 12_999]}) $write("%99d\n", cycles_q);
    if (rst_ni && script_q == "wait" && cycles_q == 1000) $write("one\015\ntwo");
    if (rst_ni && script_q != "wait" && cycles_q == (is_scripted ? ScriptCycles : `LAST_CYCLE)) begin
      if (answered_q != '1) $error("a load was not answered");
      $finish;
    end
  end
endmodule
