#include "grid/halo_link.hpp"

#include <cstring>
#include <limits>

#include "support/events.hpp"

namespace cjm {

void HaloLink::Message::add(Piece piece) {
  if (piece.count == 0) return;
  count += piece.count;
  if (!pieces.empty() && pieces.back().first + pieces.back().count == piece.first)
    pieces.back().count += piece.count;
  else
    pieces.push_back(piece);
}

PetscErrorCode HaloLink::create(MPI_Comm comm, std::vector<Run> wanted) {
  *this = {};
  PetscMPIInt ranks = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) return PETSC_SUCCESS;
  comm_ = comm;
  PetscCall(PetscCommGetNewTag(comm, &tag_));
  wanted_ = std::move(wanted);
  std::stable_sort(wanted_.begin(), wanted_.end(), [](const Run &a, const Run &b) { return a.rank < b.rank; });

  using Order = std::array<PetscInt, 2>; // a run's row and its length
  std::vector<Order> orders;
  std::vector<PetscMPIInt> owners;
  std::vector<int> counts;
  for (Run &run : wanted_) {
    run.number = orders.size();
    orders.push_back({run.row, run.length});
    if (owners.empty() || owners.back() != run.rank) owners.push_back(run.rank), counts.push_back(0);
    ++counts.back();
  }
  PetscMPIInt readerCount = 0;
  PetscMPIInt *readers = nullptr;
  int *readCounts = nullptr;
  PetscCall(PetscCommBuildTwoSided(comm, 1, MPI_INT, static_cast<PetscMPIInt>(owners.size()), owners.data(),
                                   counts.data(), &readerCount, &readers, &readCounts));
  for (PetscMPIInt i = 0; i < readerCount; ++i)
    for (int k = 0; k < readCounts[i]; ++k) exported_.push_back({readers[i], 0, 0, exported_.size()});
  PetscCall(PetscFree(readers));
  PetscCall(PetscFree(readCounts));

  std::vector<Order> received(exported_.size());
  const auto itsOrder = [](const Run &run) { return Piece{static_cast<std::ptrdiff_t>(run.number), 1}; };
  PetscCall(
      move(outline(wanted_, itsOrder), orders.data(), outline(exported_, itsOrder), received.data(), sizeof(Order)));
  for (Run &run : exported_) {
    run.row = received[run.number][0];
    run.length = static_cast<int>(received[run.number][1]);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode HaloLink::move(const std::vector<Message> &sends, const void *source,
                              const std::vector<Message> &receives, void *target, std::ptrdiff_t elementBytes) const {
  if (comm_ == MPI_COMM_NULL) return PETSC_SUCCESS;
  const Logged logged(Event::halo);
  // A message of one piece needs no copy.
  std::size_t buffered = 0;
  for (const std::vector<Message> *messages : {&sends, &receives})
    for (const Message &message : *messages) buffered += message.pieces.size() > 1 ? message.count * elementBytes : 0;
  if (buffer_.bytes() < buffered) buffer_ = Buffer(buffered);

  // Every element is a whole number of words, and counting those allows longer messages than bytes would.
  const auto countWords = [&](const Message &message, int &words) -> PetscErrorCode {
    const std::ptrdiff_t count = message.count * elementBytes / std::ptrdiff_t{sizeof(int)};
    PetscCheck(count <= std::numeric_limits<int>::max(), PETSC_COMM_SELF, PETSC_ERR_SUP,
               "a halo is too large for one message; use more ranks");
    words = static_cast<int>(count);
    return PETSC_SUCCESS;
  };
  const auto *const from = static_cast<const char *>(source);
  auto *const to = static_cast<char *>(target);
  requests_.resize(sends.size() + receives.size());
  MPI_Request *request = requests_.data();
  char *next = buffer_.as<char>();
  int words = 0;
  for (const Message &message : receives) {
    if (message.pieces.empty()) continue;
    const bool direct = message.pieces.size() == 1;
    char *const start = direct ? to + message.pieces[0].first * elementBytes : next;
    if (!direct) next += message.count * elementBytes;
    PetscCall(countWords(message, words));
    PetscCallMPI(MPI_Irecv(start, words, MPI_INT, message.rank, tag_, comm_, request));
    ++request;
  }
  for (const Message &message : sends) {
    if (message.pieces.empty()) continue;
    const bool direct = message.pieces.size() == 1;
    const char *const start = direct ? from + message.pieces[0].first * elementBytes : next;
    for (std::size_t i = 0; !direct && i < message.pieces.size(); ++i)
      next = std::copy_n(from + message.pieces[i].first * elementBytes, message.pieces[i].count * elementBytes, next);
    PetscCall(countWords(message, words));
    PetscCallMPI(MPI_Isend(start, words, MPI_INT, message.rank, tag_, comm_, request));
    ++request;
  }
  PetscCallMPI(MPI_Waitall(static_cast<int>(request - requests_.data()), requests_.data(), MPI_STATUSES_IGNORE));
  next = buffer_.as<char>();
  for (const Message &message : receives) {
    if (message.pieces.size() == 1) continue;
    for (const Piece &piece : message.pieces) {
      std::memcpy(to + piece.first * elementBytes, next, piece.count * elementBytes);
      next += piece.count * elementBytes;
    }
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
