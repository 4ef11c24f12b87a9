#pragma once

#include "kernels/pair_layout.hpp"
#include "matrix/halo.hpp"
#include "support/events.hpp"

namespace cjm {

/// Fills the black points of a halo from their owners. Those of a line are consecutive at both ends, so they move in
/// runs, and the red points do not move at all.
class PairExchange {
public:
  /// Collective.
  PetscErrorCode create(Mat matrix, const Grid &grid, const Halo &halo);

  /// place(point) is where a black point of the halo's box lies in `values`. Collective.
  template <typename T, typename Place>
  PetscErrorCode operator()(T *values, Place place) {
    const Logged logged(Event::halo);
    if (buffer_.bytes() < (in_.points + out_.points) * sizeof(T))
      buffer_ = Buffer((in_.points + out_.points) * sizeof(T));
    T *next = buffer_.as<T>();
    for (const Run &run : out_.runs) next = std::copy_n(values + place(run.first), run.points, next);
    PetscCall(swap(buffer_.as<T>(), next, std::is_same_v<T, float> ? MPI_FLOAT : MPI_DOUBLE, sizeof(T)));
    for (const Run &run : in_.runs) {
      std::copy_n(next, run.points, values + place(run.first));
      next += run.points;
    }
    return PETSC_SUCCESS;
  }

private:
  struct Run {
    Triple first;
    int points;
  };
  struct Message {
    PetscMPIInt rank;
    int count;
  };
  /// The runs are in the order of the messages.
  struct Side {
    std::vector<Message> messages;
    std::vector<Run> runs;
    std::size_t points = 0;

    void add(PetscMPIInt rank, Run run);
  };

  PetscErrorCode swap(const void *sent, void *received, MPI_Datatype type, std::size_t bytes) const {
    return transfer(out_.messages, sent, in_.messages, received, type, bytes);
  }
  PetscErrorCode transfer(const std::vector<Message> &sends, const void *sent, const std::vector<Message> &receives,
                          void *received, MPI_Datatype type, std::size_t bytes) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  PetscMPIInt tag_ = 0;
  Side in_;
  Side out_;
  Buffer buffer_;
};

/// The point of the grid at which a halo's box starts, perhaps beyond a periodic end.
Triple originOf(const Grid &grid, const Halo &halo);

/// The grid's first point is black.
inline Colour colourInGrid(Triple point) {
  return ((point[0] + point[1] + point[2]) & 1) == 0 ? Colour::black : Colour::red;
}

} // namespace cjm
