// Implements tb::Instance for the Verilated class Vtop. Compiled with each model.
#include <algorithm>
#include <cstdarg>
#include <cstring>
#include <mutex>
#include <stdexcept>

#include "Vtop.h"
#include "instance.h"
#include "verilated_syms.h"

#if VM_TRACE_FST
#include "verilated_fst_c.h"
using Waves = VerilatedFstC;
#elif VM_TRACE
#include "verilated_vcd_c.h"
using Waves = VerilatedVcdC;
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

namespace {

constexpr std::size_t OUTPUT_LIMIT = 1 << 20;

struct Status {
    std::string output;
    std::string unread;
    std::string assertion = "$stop";
    std::string failure;
    bool finished = false;

    void fail(const std::string& reason) {
        if (failure.empty()) failure = reason;
    }
};

// Verilator's hooks are free functions, so they find the running instance here.
thread_local Status* running = nullptr;

std::string place(const char* file, int line) {
    return file && file[0] ? std::string(file) + ":" + std::to_string(line) + ": " : "";
}

struct Port {
    std::string name;
    std::size_t bits;
    bool is_input;
    void* data;
    std::size_t bytes;
};

class Adapter final : public tb::Instance {
public:
    explicit Adapter(std::int32_t seed) {
        context_.threads(1);
        context_.randReset(2);
        context_.randSeed(seed);
        context_.traceEverOn(VM_TRACE);
        Verilated::threadContextp(&context_);
        top_ = std::make_unique<Vtop>(&context_);
#define PORT(name, bits, is_input) \
    ports_.push_back({#name, bits, is_input, &top_->name, sizeof top_->name});
#include "ports.inc"
        for (const Port& port : ports_) {
            if (port.is_input) std::memset(port.data, 0, port.bytes);
        }
        add_public_variables();
    }

    ~Adapter() override {
        close_waves();
        running = nullptr;
    }

    std::size_t port_count() const override { return ports_.size(); }
    const char* port_name(std::size_t port) const override { return ports_[port].name.c_str(); }
    std::size_t port_bits(std::size_t port) const override { return ports_[port].bits; }
    bool port_is_input(std::size_t port) const override { return ports_[port].is_input; }
    std::size_t port_bytes(std::size_t port) const override { return ports_[port].bytes; }
    std::uint8_t* port_data(std::size_t port) const override {
        return static_cast<std::uint8_t*>(ports_[port].data);
    }

    bool eval(bool takes_time) override {
        if (!status_.failure.empty()) return false;
        guarded([&] {
            top_->eval();
            if (!takes_time) return;
#if VM_TRACE
            if (waves_) waves_->dump(context_.time());
#endif
            context_.timeInc(1);
        });
        return status_.failure.empty();
    }

    bool open_waves(const char* path) override {
        return guarded([&] {
#if VM_TRACE
            waves_ = std::make_unique<Waves>();
            top_->trace(waves_.get(), 99);
            waves_->open(path);
            if (!waves_->isOpen()) throw std::runtime_error(std::string("cannot write ") + path);
#else
            throw std::runtime_error("the model was built without waves");
#endif
        });
    }

    bool close_waves() override {
        return guarded([&] {
#if VM_TRACE
            // A writer that fails to close is leaked: its destructor would fail again.
            if (Waves* waves = waves_.release()) {
                waves->close();
                delete waves;
            }
#endif
        });
    }

    bool write_coverage(const char* path) override {
        return guarded([&] {
#if VM_COVERAGE
            context_.coveragep()->write(path);
#else
            throw std::runtime_error("the model was built without coverage");
#endif
        });
    }

    bool finished() const override { return status_.finished; }
    const char* failure() const override { return status_.failure.c_str(); }
    const char* output() const override { return status_.output.c_str(); }
    const char* unread_output() const override { return status_.unread.c_str(); }
    void mark_output_read() override { status_.unread.clear(); }

private:
    // Each public vector counts as a port named SCOPE.VARIABLE, and as an input if it is writable.
    void add_public_variables() {
        for (const auto& [path, scope] : *context_.scopeNameMap()) {
            if (!scope->varsp()) continue;
            for (const auto& [name, variable] : *scope->varsp()) {
                const bool is_vector = variable.udims() == 0 && !variable.isParam() &&
                                       variable.vltype() >= VLVT_UINT8 &&
                                       variable.vltype() <= VLVT_WDATA;
                if (!is_vector) continue;
                const std::size_t bits = std::max(variable.elements(0), 1);
                ports_.push_back({std::string(path) + "." + name, bits, variable.isPublicRW(),
                                  variable.datap(), variable.entSize()});
            }
        }
    }

    template <typename Action>
    bool guarded(Action action) {
        if (running != &status_) {
            running = &status_;
            Verilated::threadContextp(&context_);
        }
        try {
            action();
            return true;
        } catch (const std::exception& error) {
            status_.fail(error.what());
            return false;
        }
    }

    Status status_;
    VerilatedContext context_;
    std::unique_ptr<Vtop> top_;
    std::vector<Port> ports_;
#if VM_TRACE
    std::unique_ptr<Waves> waves_;
#endif
};

}  // namespace

int tb_printf(const char* format, ...) {
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    const int length = std::vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (running) {
        if (const char* assertion = std::strstr(text, "Assertion failed")) {
            running->assertion = assertion;
        } else {
            for (std::string* kept : {&running->output, &running->unread}) {
                if (kept->size() < OUTPUT_LIMIT) *kept += text;
            }
        }
    }
    return length;
}

void vl_finish(const char*, int, const char*) {
    if (running) running->finished = true;
}

// A failed assertion prints its message and then stops.
void vl_stop(const char* file, int line, const char*) {
    if (!running) return;
    running->fail(place(file, line) + running->assertion);
}

// The runtime does not expect this one to return.
void vl_fatal(const char* file, int line, const char*, const char* message) {
    throw std::runtime_error(place(file, line) + message);
}

extern "C" __attribute__((visibility("default"))) tb::Instance* tb_create(std::int32_t seed) {
    // Seeding one context restarts the random numbers of every thread, so instances
    // draw their initial values one at a time.
    static std::mutex seeding;
    const std::lock_guard<std::mutex> lock(seeding);
    running = nullptr;
    try {
        return new Adapter(seed);
    } catch (const std::exception&) {
        return nullptr;
    }
}
