#include "loader.h"

#include <dlfcn.h>

#include <stdexcept>

namespace tb {

std::unique_ptr<Instance> Loader::create(std::int32_t seed) const {
    return std::unique_ptr<Instance>(factory_(seed));
}

// The library is never closed: Verilator's thread-local objects outlive every model.
std::unique_ptr<Loader> load(const char* path) {
    void* library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    void* factory = library ? dlsym(library, FACTORY_SYMBOL) : nullptr;
    if (!factory) {
        const char* reason = dlerror();
        throw std::runtime_error(reason ? reason : "not a model library");
    }
    return std::make_unique<Loader>(reinterpret_cast<Factory>(factory));
}

}  // namespace tb
