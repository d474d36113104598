#pragma once

#include <memory>

#include "instance.h"

namespace tb {

class Loader {
public:
    explicit Loader(Factory factory) : factory_(factory) {}
    std::unique_ptr<Instance> create(std::int32_t seed) const;

private:
    Factory factory_;
};

std::unique_ptr<Loader> load(const char* path);

}  // namespace tb
