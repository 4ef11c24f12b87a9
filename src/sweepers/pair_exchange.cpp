#include "sweepers/pair_exchange.hpp"

#include <map>

namespace cjm {

Triple originOf(const Grid &grid, const Halo &halo) {
  Triple origin{};
  for (int axis = 0; axis < 3; ++axis) origin[axis] = grid.box[axis].begin - halo.core[axis].begin;
  return origin;
}

void PairExchange::Side::add(PetscMPIInt rank, Run run) {
  if (messages.empty() || messages.back().rank != rank) messages.push_back({rank, 0});
  messages.back().count += run.points;
  runs.push_back(run);
  points += run.points;
}

PetscErrorCode PairExchange::create(Mat matrix, const Grid &grid, const Halo &halo) {
  *this = {};
  if (halo.gather.sendsNothing()) return PETSC_SUCCESS;
  PetscMPIInt ranks = 0;
  const PetscInt *firstRows = nullptr;
  comm_ = commOf(matrix);
  PetscCall(PetscCommGetNewTag(comm_, &tag_));
  PetscCallMPI(MPI_Comm_size(comm_, &ranks));
  PetscCall(MatGetOwnershipRanges(matrix, &firstRows));

  struct Wanted {
    Run run;
    PetscInt row; ///< among its owner's
  };
  std::map<PetscMPIInt, std::vector<Wanted>> wanted;
  const Triple origin = originOf(grid, halo);
  const auto addSpan = [&](const Halo::Span &span, int z) {
    Triple point{origin[0] + span.x, origin[1] + span.y, origin[2] + z};
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = (point[axis] % grid.size[axis] + grid.size[axis]) % grid.size[axis];
    const PetscInt start = grid.rowAt(point).row;
    for (int i = colourInGrid(point) == Colour::black ? 0 : 1; i < span.length;) {
      const PetscInt *const end = std::upper_bound(firstRows, firstRows + ranks, start + i);
      const int points = static_cast<int>(std::min<PetscInt>(span.length, *end - start) - i + 1) / 2;
      wanted[end - 1 - firstRows].push_back({{{span.x + i, span.y, z}, points}, start + i - end[-1]});
      i += 2 * points;
    }
  };
  for (int z = 0; z < halo.size[2]; ++z)
    for (const Halo::Span &span : halo.plane(z))
      if (span.ghost) addSpan(span, z);

  // Each owner is told the first row and the number of points of every run.
  std::vector<PetscMPIInt> owners;
  std::vector<int> counts;
  std::vector<Message> orders;
  std::vector<PetscInt> ordered;
  for (const auto &[rank, runs] : wanted) {
    owners.push_back(rank);
    counts.push_back(2 * static_cast<int>(runs.size()));
    orders.push_back({rank, counts.back()});
    for (const auto &[run, row] : runs) {
      in_.add(rank, run);
      ordered.insert(ordered.end(), {row, run.points});
    }
  }
  PetscMPIInt readers = 0;
  PetscMPIInt *readerRanks = nullptr;
  int *readerCounts = nullptr;
  PetscCall(PetscCommBuildTwoSided(comm_, 1, MPI_INT, static_cast<PetscMPIInt>(owners.size()), owners.data(),
                                   counts.data(), &readers, &readerRanks, &readerCounts));
  std::vector<Message> requests;
  std::size_t total = 0;
  for (PetscMPIInt i = 0; i < readers; ++i) {
    requests.push_back({readerRanks[i], readerCounts[i]});
    total += readerCounts[i];
  }
  PetscCall(PetscFree(readerRanks));
  PetscCall(PetscFree(readerCounts));
  std::vector<PetscInt> requested(total);
  PetscCall(transfer(orders, ordered.data(), requests, requested.data(), MPIU_INT, sizeof(PetscInt)));
  const PetscInt *next = requested.data();
  for (const Message &request : requests)
    for (int i = 0; i < request.count; i += 2, next += 2)
      out_.add(request.rank, {halo.pointOf(next[0]), static_cast<int>(next[1])});
  return PETSC_SUCCESS;
}

PetscErrorCode PairExchange::transfer(const std::vector<Message> &sends, const void *sent,
                                      const std::vector<Message> &receives, void *received, MPI_Datatype type,
                                      std::size_t bytes) const {
  std::vector<MPI_Request> requests;
  requests.reserve(sends.size() + receives.size());
  auto *to = static_cast<char *>(received);
  for (const auto &[rank, count] : receives) {
    PetscCallMPI(MPI_Irecv(to, count, type, rank, tag_, comm_, &requests.emplace_back()));
    to += count * bytes;
  }
  const auto *from = static_cast<const char *>(sent);
  for (const auto &[rank, count] : sends) {
    PetscCallMPI(MPI_Isend(from, count, type, rank, tag_, comm_, &requests.emplace_back()));
    from += count * bytes;
  }
  if (!requests.empty())
    PetscCallMPI(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  return PETSC_SUCCESS;
}

} // namespace cjm
