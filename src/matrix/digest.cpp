#include "matrix/digest.hpp"

#include <array>
#include <cstring>

#include "matrix/system.hpp"

namespace cjm {
namespace {

/// Several hashes take the words in turn, so that the pass waits for memory alone.
std::uint64_t hashOf(const PetscScalar *values, PetscInt count) {
  constexpr std::size_t lanes = 8;
  const auto *reals = reinterpret_cast<const double *>(values);
  const std::size_t words = static_cast<std::size_t>(count) * realsPerScalar;
  const auto word = [reals](std::size_t i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, reals + i, sizeof bits);
    return bits;
  };
  std::array<std::uint64_t, lanes> hashes{};
  std::size_t i = 0;
  for (; i + lanes <= words; i += lanes) {
    __builtin_prefetch(reals + std::min(i + 512, words));
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes; ++lane) hashes[lane] = mix(hashes[lane], word(i + lane));
  }
  std::uint64_t hash = 0;
  for (; i < words; ++i) hash = mix(hash, word(i));
  for (const std::uint64_t part : hashes) hash = mix(hash, part);
  return hash;
}

} // namespace

PetscErrorCode digestOfValues(Mat matrix, std::uint64_t &digest) {
  Entries entries;
  PetscCall(entries.open(matrix, nullptr));
  digest = 0;
  for (const Csr &block : {entries.own, entries.ghost})
    digest = mix(digest, hashOf(block.values, block.begin(entries.rows)));
  return PETSC_SUCCESS;
}

PetscErrorCode digestOfProduct(Mat matrix, Vec model, std::uint64_t &digest) {
  Handle<Vec> noise;
  Handle<Vec> image;
  PetscInt rows = 0;
  PetscCall(model ? VecDuplicate(model, noise.receive()) : MatCreateVecs(matrix, noise.receive(), nullptr));
  PetscCall(VecDuplicate(noise, image.receive()));
  PetscCall(VecGetLocalSize(image, &rows));
  PetscCall(System::fillWithNoise(noise, 0));
  PetscCall(MatMult(matrix, noise, image));
  ReadArray values;
  PetscCall(values.open(image));
  digest = hashOf(values.data(), rows);
  return PETSC_SUCCESS;
}

} // namespace cjm
