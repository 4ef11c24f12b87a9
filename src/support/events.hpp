// The plugin's lines in -log_view.
#pragma once

#include "support/petsc.hpp"

namespace cjm {

enum class Event { recognise, bounds, coarsen, pack, sweep, halo, product };

PetscErrorCode registerEvents();

/// Logs an event until the end of the scope.
class Logged {
public:
  explicit Logged(Event event);
  ~Logged();
  Logged(const Logged &) = delete;
  Logged &operator=(const Logged &) = delete;

private:
  PetscLogEvent id_;
};

} // namespace cjm
