#pragma once

#include <vector>

#include "kernels/layout.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// The messages that fill a halo. It knows runs of consecutive rows, so its set-up and its memory go by lines and not
/// by points, and a route says where a run's values lie and how many there are.
class HaloLink {
public:
  /// Consecutive rows on one line of one rank.
  struct Run {
    PetscMPIInt rank; ///< the other one
    PetscInt row;     ///< among the owner's
    int length;
    std::size_t number = 0; ///< in wanted() or exported()
    std::size_t label = 0;  ///< of a wanted run, for the caller's use
  };
  /// Elements of an array.
  struct Piece {
    std::ptrdiff_t first;
    std::ptrdiff_t count;
  };

  struct Message {
    PetscMPIInt rank;
    std::ptrdiff_t count = 0;
    std::vector<Piece> pieces; ///< none is empty, or follows straight on the one before

    void add(Piece piece);
  };
  /// The messages between two arrays, which serve for as long as those keep their layout.
  struct Route {
    std::vector<Message> sends;
    std::vector<Message> receives;
  };

  /// Tells the owners what this rank wants; none of it may be its own. Collective.
  PetscErrorCode create(MPI_Comm comm, std::vector<Run> wanted);

  /// Each rank's runs stand together, and in the same order at both ends.
  [[nodiscard]] const std::vector<Run> &wanted() const { return wanted_; }
  [[nodiscard]] const std::vector<Run> &exported() const { return exported_; }

  /// From the piece from(run) of each owner's source to the piece to(run) of the target, whose counts must agree.
  template <typename From, typename To>
  [[nodiscard]] Route route(From from, To to) const {
    return {outline(exported_, from), outline(wanted_, to)};
  }

  /// Collective, as is the next.
  template <typename T>
  PetscErrorCode move(const Route &route, const T *source, T *target) const {
    return move(route.sends, source, route.receives, target, sizeof(T));
  }
  template <typename T, typename From, typename To>
  PetscErrorCode move(const T *source, From from, T *target, To to) const {
    return move(route(from, to), source, target);
  }

private:
  template <typename PieceOf>
  static std::vector<Message> outline(const std::vector<Run> &runs, PieceOf pieceOf) {
    std::vector<Message> messages;
    for (const Run &run : runs) {
      if (messages.empty() || messages.back().rank != run.rank) messages.push_back({run.rank, 0, {}});
      messages.back().add(pieceOf(run));
    }
    return messages;
  }

  PetscErrorCode move(const std::vector<Message> &sends, const void *source, const std::vector<Message> &receives,
                      void *target, std::ptrdiff_t elementBytes) const;

  MPI_Comm comm_ = MPI_COMM_NULL; ///< null on a single rank
  PetscMPIInt tag_ = 0;
  std::vector<Run> wanted_;
  std::vector<Run> exported_;
  // Kept, so that an exchange allocates nothing.
  mutable Buffer buffer_; ///< for the messages of several pieces
  mutable std::vector<MPI_Request> requests_;
};

} // namespace cjm
