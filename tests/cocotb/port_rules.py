"""Writes a Verilog monitor of the rules that the top's outputs must keep in every cycle."""

import re

CHANNEL = r"([ms]_(?:axil?|fetch)_(?:aw|w|b|ar|r))valid"


def monitor(verilog):
    top = re.search(r"module neat_top\b.*?endmodule", verilog, re.DOTALL)[0]
    outputs = re.findall(r"output (?:\[\S+\] )?(\w+);", top)
    assert "m_axi_awvalid" in outputs

    rules = [(f"^neat_top.{name} === 1'bx", f"{name} is X") for name in outputs]
    state = []
    for channel in re.findall(CHANNEL, " ".join(outputs)):
        signals = [f"neat_top.{name}" for name in outputs if name.startswith(channel)]
        offer = "{" + ", ".join(signals) + "}"
        stalled = f"neat_top.rst_ni && neat_top.{channel}valid && !neat_top.{channel}ready"
        state += [
            f"reg [1023:0] {channel}_offer;",
            f"reg {channel}_stalled = 0;",
            f"always @(posedge neat_top.clk_i) {channel}_offer <= {offer};",
            f"always @(posedge neat_top.clk_i) {channel}_stalled <= {stalled};",
        ]
        rules.append((f"{channel}_stalled && {channel}_offer !== {offer}", f"{channel} changed"))

    checks = [f'if ({broken}) $fatal(1, "{message}");' for broken, message in rules]
    clocked = "always @(posedge neat_top.clk_i) if (neat_top.rst_ni === 1'b1) begin"
    return "\n".join(["module port_rules;", *state, clocked, *checks, "end", "endmodule", ""])
