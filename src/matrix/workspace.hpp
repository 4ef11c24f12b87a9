#pragma once

#include <memory>
#include <vector>

#include "kernels/buffer.hpp"
#include "support/handle.hpp"

namespace cjm {

/// Whether a vector is one of PETSc's plain arrays in the host's memory.
bool isPlain(Vec vector);

/// A pool of vectors. The solver, the bounds and the sweepers all borrow from it, so they share memory whenever their
/// needs do not overlap, and never when they do.
class Workspace {
  struct Slot {
    Buffer buffer;
    Handle<Vec> vector;
    bool lent = false;
  };

public:
  /// One vector, until the Loan ends. Its entries start undefined.
  class Loan {
  public:
    Loan() = default;
    Loan(Loan &&) noexcept = default;
    Loan &operator=(Loan &&other) noexcept {
      std::swap(slot_, other.slot_);
      return *this;
    }
    ~Loan() { end(); }

    void end() {
      if (slot_) slot_->lent = false;
      slot_.reset();
    }

    /// The vector's memory as an array of any length, which starts on a cache line. Only where the workspace is raw.
    /// Not collective.
    template <typename T>
    PetscErrorCode asArray(std::size_t elements, int place, T *&array) {
      // Staggered by place, or the same point of several arrays would compete for one set of the cache.
      const std::size_t stagger = std::size_t{1344} * place;
      PetscCall(reserve(elements * sizeof(T) + stagger));
      array = slot_->buffer.as<T>() + stagger / sizeof(T);
      return PETSC_SUCCESS;
    }

    /// Null unless something is on loan.
    [[nodiscard]] Vec get() const { return slot_ ? slot_->vector.get() : nullptr; }
    operator Vec() const { return get(); } // NOLINT(google-explicit-constructor): stands in for the vector

  private:
    friend Workspace;
    PetscErrorCode reserve(std::size_t bytes);

    std::shared_ptr<Slot> slot_;
  };

  /// Later loans are like `model`. Raw ones are plain arrays in memory of the plugin's own; the others are duplicates,
  /// with the DM, ghosts or nesting that a program's own operators may expect. Collective.
  PetscErrorCode fit(Vec model, bool raw);

  /// Does nothing to a Loan that has a vector already. Collective.
  template <typename... Loans>
  PetscErrorCode borrow(Loans &...loans) {
    for (Loan *loan : {&loans...}) PetscCall(lend(*loan));
    return PETSC_SUCCESS;
  }

  /// Frees the vectors that are not on loan.
  void trim();

  [[nodiscard]] bool raw() const { return raw_; }

private:
  PetscErrorCode lend(Loan &loan);

  Handle<Vec> model_;
  bool raw_ = false;
  std::vector<std::shared_ptr<Slot>> slots_;
};

using Loan = Workspace::Loan;

} // namespace cjm
