// Core 0 overwrites an instruction, releases and fetches it again, and prints how long fetches take.
// All the while core 1 leaves a burst of the same line stalled.
module soc (
`include "memory_ports.svh"
    input logic clk_i,
    input logic rst_ni
);
  localparam logic [31:0] Code = 32'h1000;

  typedef enum {
    FetchCold,
    Store,
    FetchOld,
    Release,
    FetchNew,
    FetchLastFlit,
    FetchLine,
    Done
  } step_e;

  step_e step_q;
  logic sent_q;  // the step's request has been taken
  int cycles_q;  // since it was offered
  logic [31:0] old_q;
  logic is_access, offers, ends;
  logic [1:0] req_ready, rsp_valid, ar_ready, r_valid, r_last;
  logic [255:0] r_data;

  assign is_access = step_q == Store || step_q == Release;
  assign offers = !sent_q && step_q != Done;
  assign ends = rsp_valid[0] || (r_valid[0] && r_last[0]);

  neat_top u_caches (
      .core_req_valid_i({1'b0, offers && is_access}),
      .core_req_ready_o(req_ready),
      .core_req_id_i('0),
      .core_req_op_i({4'b0, step_q == Store ? neat_pkg::OpStore : neat_pkg::OpFence}),
      .core_req_acq_i('0),
      .core_req_rel_i({1'b0, step_q == Release}),
      .core_req_sync_i('0),
      .core_req_addr_i({2{Code}}),
      .core_req_be_i('1),
      .core_req_wdata_i({2{~old_q}}),
      .core_req_compare_i('0),
      .core_rsp_valid_o(rsp_valid),
      .core_rsp_ready_i('1),
      .core_rsp_id_o(),
      .core_rsp_rdata_o(),
      .core_rsp_error_o(),
      .s_fetch_arvalid({1'b1, offers && !is_access}),
      .s_fetch_arready(ar_ready),
      .s_fetch_araddr({Code, step_q == FetchLastFlit ? Code + 32'd48 : Code}),
      .s_fetch_arlen({8'd15, step_q == FetchLine ? 8'd3 : 8'd0}),
      .s_fetch_arsize({2{3'd4}}),
      .s_fetch_arburst({2{neat_pkg::AxiIncr}}),
      .s_fetch_rvalid(r_valid),
      .s_fetch_rready(2'b01),
      .s_fetch_rdata(r_data),
      .s_fetch_rresp(),
      .s_fetch_rlast(r_last),
      .flush_valid_i(1'b0),
      .flush_ready_o(),
      .error_valid_o(),
      .error_addr_o(),
      .error_clear_i(1'b0),
      .*
  );

  // A pause before each step lets the rest of the last line arrive.
  always_ff @(posedge clk_i) begin
    cycles_q <= cycles_q + 1;
    if (cycles_q == -1) sent_q <= 1'b0;
    if (offers && (is_access ? req_ready[0] : ar_ready[0])) sent_q <= 1'b1;
    if (!rst_ni || ends) begin
      step_q   <= rst_ni ? step_q.next() : FetchCold;
      sent_q   <= 1'b1;
      cycles_q <= -8;
    end
    if (ends && step_q == FetchCold) old_q <= r_data[31:0];
  end

  always_ff @(posedge clk_i) begin
    if (rst_ni && ends && step_q >= FetchNew) $display("%s %0d", step_q.name(), cycles_q);
    if (rst_ni && ends && step_q == FetchOld && r_data[31:0] != old_q) $error("not the old code");
    if (rst_ni && ends && step_q == FetchNew && r_data[31:0] != ~old_q) $error("not the new code");
    if (rst_ni && step_q == Done) begin
      if (!r_valid[1]) $error("core 1 has no beat to stall");
      $finish;
    end
  end
endmodule
