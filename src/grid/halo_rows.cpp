#include "grid/halo_rows.hpp"

#include <map>

namespace cjm {

PetscErrorCode HaloRows::open() {
  PetscCall(fetchGhosts());
  classifyLines();
  return PETSC_SUCCESS;
}

void HaloRows::readOwn(PetscInt first, int count, double *out, std::ptrdiff_t stride) const {
  matrix_.readRows(entries_, first, count, out, stride);
  const double *diagonal = out + width_ * stride;
  double *scale = out + (width_ + 1) * stride;
  const double sign = scale_.sign;
  const auto origin = scale_.inverse ? scale_.inverse->origin() : InverseDiagonal::Origin::unit;
  if (origin == InverseDiagonal::Origin::unit) {
    std::fill_n(scale, count, sign);
    return;
  }
  // Where the diagonal was snapped, Jacobi's scale follows it, or the rows would differ again.
  const double near = matrix_.delta > 0 ? 2 * matrix_.delta + 1e-15 : -1;
  scale_.inverse->forRows(first, count, [&](PetscInt row, PetscInt piece, const PetscScalar *inverse) {
    const PetscInt at = row - first;
    for (PetscInt i = 0; i < piece; ++i) scale[at + i] = sign * PetscRealPart(inverse[i]);
    for (PetscInt i = at; near > 0 && i < at + piece; ++i)
      if (std::abs(sign * scale[i] * diagonal[i] - 1) <= near) scale[i] = sign / diagonal[i];
  });
}

/// Of the constant form.
int HaloRows::distinctLineOf(PetscInt row) const {
  return matrix_.lines.index()[(row + matrix_.grid.skipped) / matrix_.grid.box[0].size()];
}

bool HaloRows::hasGivenScale() const {
  return scale_.inverse && scale_.inverse->origin() == InverseDiagonal::Origin::given;
}

/// For each exported run, how far back an equal one goes to the same rank; 0 if none is known to.
std::vector<int> HaloRows::findExportedTwins() const {
  const std::vector<HaloLink::Run> &runs = halo_.link().exported();
  std::vector<int> twins(runs.size());
  if (!matrix_.constant || hasGivenScale()) return twins;
  std::map<std::array<int, 4>, std::size_t> firsts;
  for (const HaloLink::Run &run : runs) {
    const auto x = static_cast<int>((run.row + matrix_.grid.skipped) % matrix_.grid.box[0].size());
    const auto first = firsts.try_emplace({run.rank, distinctLineOf(run.row), x, run.length}, run.number).first;
    twins[run.number] = static_cast<int>(run.number - first->second);
  }
  return twins;
}

PetscErrorCode HaloRows::fetchGhosts() {
  using Run = HaloLink::Run;
  using Piece = HaloLink::Piece;
  const HaloLink &link = halo_.link();
  const std::vector<int> exportedTwins = findExportedTwins();
  std::vector<int> wantedTwins(link.wanted().size());
  const auto itsTwin = [](const Run &run) { return Piece{static_cast<std::ptrdiff_t>(run.number), 1}; };
  PetscCall(link.move(exportedTwins.data(), itsTwin, wantedTwins.data(), itsTwin));

  // A twin has no arrays of its own, and lies where its original does.
  const auto layOut = [&](const std::vector<Run> &runs, const std::vector<int> &twins, Buffer &buffer) {
    std::vector<Piece> pieces;
    std::ptrdiff_t end = 0;
    for (const Run &run : runs) {
      const int back = twins[run.number];
      pieces.push_back(back > 0 ? Piece{pieces[run.number - back].first, 0}
                                : Piece{end, std::ptrdiff_t{arrays()} * run.length});
      end += pieces.back().count;
    }
    buffer = Buffer(end * sizeof(double));
    return pieces;
  };
  Buffer exported;
  const std::vector<Piece> from = layOut(link.exported(), exportedTwins, exported);
  const std::vector<Piece> to = layOut(link.wanted(), wantedTwins, ghosts_);
  for (const Run &run : link.exported())
    if (const Piece piece = from[run.number]; piece.count > 0)
      readOwn(run.row, run.length, exported.as<double>() + piece.first, run.length);
  for (const Run &run : link.wanted()) {
    arraysOf_.resize(std::max(arraysOf_.size(), run.label + 1));
    arraysOf_[run.label] = ghosts_.as<double>() + to[run.number].first;
  }
  return link.move(
      exported.as<double>(), [&](const Run &run) { return from[run.number]; }, ghosts_.as<double>(),
      [&](const Run &run) { return to[run.number]; });
}

void HaloRows::read(int y, int z, double *out, std::ptrdiff_t stride) const {
  for (const Halo::Span &span : halo_.line(y, z)) {
    if (!span.ghost) readOwn(span.source, span.length, out + span.x, stride);
    for (int k = 0; span.ghost && k < arrays(); ++k)
      std::copy_n(arraysOf_[halo_.numberOf(span)] + k * span.length, span.length, out + k * stride + span.x);
  }
}

bool HaloRows::areEqual(Halo::Line first, Halo::Line second) const {
  const auto equal = [&](const Halo::Span &a, const Halo::Span &b) {
    if (a.x != b.x || a.length != b.length || a.ghost != b.ghost) return false;
    if (a.ghost) {
      const double *ofA = arraysOf_[halo_.numberOf(a)];
      const double *ofB = arraysOf_[halo_.numberOf(b)];
      return ofA == ofB || std::equal(ofA, ofA + arrays() * a.length, ofB);
    }
    if (distinctLineOf(a.source) != distinctLineOf(b.source)) return false;
    if (!hasGivenScale()) return true;
    const PetscScalar *scales = scale_.inverse->runs().front().values; // a given one has no twins
    return std::equal(scales + a.source, scales + a.source + a.length, scales + b.source);
  };
  return std::equal(first.begin(), first.end(), second.begin(), second.end(), equal);
}

void HaloRows::classifyLines() {
  for (int z = 0; z < halo_.size[2]; ++z)
    for (int y = 0; y < halo_.size[1]; ++y) {
      const auto repeats = [&](int otherY, int otherZ) {
        return matrix_.constant && std::min(otherY, otherZ) >= 0 &&
               areEqual(halo_.line(y, z), halo_.line(otherY, otherZ));
      };
      classes_.push_back(repeats(y - 1, z)   ? lineClass(y - 1, z)
                         : repeats(y, z - 1) ? lineClass(y, z - 1)
                                             : classCount_++);
    }
}

} // namespace cjm
