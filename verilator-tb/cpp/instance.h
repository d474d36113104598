// The interface between the host program and a Verilated model that it loads at run time.
// Both sides compile this file, so it uses no Verilator or cxx type.
#pragma once

#include <cstddef>
#include <cstdint>

namespace tb {

class Instance {
public:
    virtual ~Instance() = default;

    virtual std::size_t port_count() const = 0;
    virtual const char* port_name(std::size_t port) const = 0;
    virtual std::size_t port_bits(std::size_t port) const = 0;
    virtual bool port_is_input(std::size_t port) const = 0;
    // The port's little-endian storage, which lives as long as the instance.
    virtual std::uint8_t* port_data(std::size_t port) const = 0;
    virtual std::size_t port_bytes(std::size_t port) const = 0;

    // These return false once the model has failed, and never throw.
    virtual bool eval(bool takes_time) = 0;
    virtual bool open_waves(const char* path) = 0;
    virtual bool close_waves() = 0;
    virtual bool write_coverage(const char* path) = 0;

    virtual bool finished() const = 0;
    virtual const char* failure() const = 0;
    // What the design has printed.
    virtual const char* output() const = 0;
    // The same, since it was last marked as read.
    virtual const char* unread_output() const = 0;
    virtual void mark_output_read() = 0;
};

// Every model library exports one of these. It returns null when memory runs out.
using Factory = Instance* (*)(std::int32_t seed);
constexpr const char* FACTORY_SYMBOL = "tb_create";

}  // namespace tb
