//! Builds, caches and drives Verilated models.
