#include "support/events.hpp"
#include "sweepers/stencil_cycle.hpp"

namespace cjm {
namespace {

/// Sums and corrections between the planes of a box and the aggregates of its rows.
template <typename T>
class PlaneTransfers {
public:
  PlaneTransfers(const SweeperParts &parts, const StencilPlan<T> &plan, const Aggregates &aggregates)
      : kernels_(parts.tuning.kernels<T>()), aggregates_(aggregates) {
    const Layout &layout = plan.layout();
    const Box &core = layout.core;
    const Triple &box = aggregates.box;
    const auto boxes = [&](int axis) { return (core[axis].size() + box[axis] - 1) / box[axis]; };
    for (int z = 0; z < layout.size[2]; ++z) {
      firstPieces_.push_back(pieces_.size());
      for (const Halo::Span &span : plan.halo().plane(z)) {
        if (span.ghost || span.image) continue;
        const auto add = [&](PetscInt row, PetscInt count, const PetscScalar *inverse) {
          const auto skipped = static_cast<int>(row - span.source);
          const int x = span.x + skipped - core[0].begin;
          const bool inBoxes = box[0] > 0 && x % box[0] == 0;
          const int firstBox = inBoxes ? x / box[0] + boxes(0) * ((span.y - core[1].begin) / box[1] +
                                                                  boxes(1) * ((z - core[2].begin) / box[2]))
                                       : -1;
          pieces_.push_back({span.y * layout.stride + span.x + skipped, row, static_cast<int>(count), firstBox,
                             reinterpret_cast<const double *>(inverse), 0, 0});
        };
        parts.system.inverseDiagonal()->forRows(span.source, span.length, add);
      }
    }
    firstPieces_.push_back(pieces_.size());
    if (box[0] > 0) listOutsiders(parts.system.survey());
  }

  /// Adds each row's unscaled residual to its aggregate's sum. The plane's values are spoilt.
  void sum(int z, T *plane, double *sums) const {
    for (std::size_t p = firstPieces_[z]; p < firstPieces_[z + 1]; ++p) {
      const Piece &piece = pieces_[p];
      T *const values = plane + piece.start;
      if (piece.firstBox >= 0) {
        for (std::size_t k = piece.firstOutsider; k < piece.endOfOutsiders; ++k) values[outsiders_[k]] = 0;
        kernels_.sumBoxes(sums + piece.firstBox, values, piece.inverse, piece.count, aggregates_.box[0]);
        continue;
      }
      const std::int32_t *const of = aggregates_.of.data() + piece.row;
      for (int i = 0; i < piece.count; ++i)
        if (of[i] >= 0) sums[of[i]] += values[i] / piece.inverse[i];
    }
  }

  /// Adds each aggregate's correction to its rows.
  void correct(int z, T *plane, const T *corrections) {
    for (std::size_t p = firstPieces_[z]; p < firstPieces_[z + 1]; ++p) {
      const Piece &piece = pieces_[p];
      T *const values = plane + piece.start;
      if (piece.firstBox >= 0) {
        for (std::size_t k = piece.firstOutsider; k < piece.endOfOutsiders; ++k) saved_[k] = values[outsiders_[k]];
        kernels_.addToBoxes(values, corrections + piece.firstBox, piece.count, aggregates_.box[0]);
        for (std::size_t k = piece.firstOutsider; k < piece.endOfOutsiders; ++k) values[outsiders_[k]] = saved_[k];
        continue;
      }
      const std::int32_t *const of = aggregates_.of.data() + piece.row;
      for (int i = 0; i < piece.count; ++i)
        if (of[i] >= 0) values[i] += corrections[of[i]];
    }
  }

private:
  /// Consecutive rows on one line.
  struct Piece {
    std::ptrdiff_t start; ///< in its plane
    PetscInt row;
    int count;
    int firstBox; ///< -1 unless the rows start a line of whole boxes
    const double *inverse;
    std::size_t firstOutsider, endOfOutsiders;
  };

  /// Decoupled rows may lie in a box, and yet be no part of its aggregate.
  void listOutsiders(const Survey &survey) {
    auto next = survey.decoupled.begin();
    for (Piece &piece : pieces_) {
      piece.firstOutsider = outsiders_.size();
      for (; next != survey.decoupled.end() && next->row < piece.row + piece.count; ++next)
        if (aggregates_.of[next->row] < 0) outsiders_.push_back(static_cast<int>(next->row - piece.row));
      piece.endOfOutsiders = outsiders_.size();
    }
    saved_.resize(outsiders_.size());
  }

  const Kernels<T> &kernels_;
  const Aggregates &aggregates_;
  std::vector<Piece> pieces_;
  std::vector<std::size_t> firstPieces_; ///< of each plane
  std::vector<int> outsiders_;           ///< counted from their pieces' starts
  std::vector<T> saved_;
};

template <typename T>
class StencilLevelSweeps final : public LevelSweeps {
public:
  StencilLevelSweeps(const SweeperParts &parts, std::shared_ptr<StencilPlan<T>> plan, const Schedule &schedule,
                     const Aggregates &aggregates)
      : parts_(parts), plan_(std::move(plan)), transfers_(parts, *plan_, aggregates), corrections_(aggregates.count) {
    for (Count i = 0; i < schedule.length(); ++i)
      up_.push_back({1, static_cast<T>(schedule.weight(i) / parts.factor())});
    down_.assign(up_.begin() + 1, up_.end());
    down_.push_back({0, 1});
    // Staggered, or the same point of the three arrays would compete for one set of the cache.
    const std::size_t stride = roundUp(plan_->layout().elements(), 1024) + 336;
    arrays_.resize(3 * stride);
    rhs_ = arrays_.data();
    x_ = rhs_ + stride;
    spare_ = x_ + stride;
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    const Logged logged(Event::sweep);
    ReadArray values;
    WriteArray out;
    typename StencilPlan<T>::Source source;
    PetscCall(values.open(r));
    PetscCall(out.open(sums));
    PetscCall(plan_->fetch(values.reals(), 0, source));
    norm_ = std::is_same_v<T, float> && std::isnormal(size) ? size : 1;
    std::fill_n(out.reals(), corrections_.size(), 0.0);
    StencilCycle<T> cycle(parts_, *plan_, rhs_, x_, spare_);
    const auto load = [&](int z) {
      plan_->load(z, rhs_ + plan_->layout().plane(z), source, 1 / norm_, true);
      cycle.clearSparePlane(z);
      cycle.startPlane(z, up_[0].weight);
    };
    const auto sum = [&](int z, T *residual) { transfers_.sum(z, residual, out.reals()); };
    PetscCall(cycle.run(down_, {std::ref(load), std::ref(sum)}));
    std::swap(x_, spare_);
    std::transform(out.reals(), out.reals() + corrections_.size(), out.reals(),
                   [factor = norm_ * parts_.system.sign()](double value) { return factor * value; });
    return PETSC_SUCCESS;
  }

  PetscErrorCode up(Vec values, Vec z) override {
    const Logged logged(Event::sweep);
    ReadArray in;
    WriteArray out;
    PetscCall(in.open(values));
    PetscCall(out.open(z));
    const double unit = norm_ * parts_.factor();
    std::transform(in.reals(), in.reals() + corrections_.size(), corrections_.begin(),
                   [factor = 1 / unit](double value) { return static_cast<T>(factor * value); });
    const Layout &layout = plan_->layout();
    const auto correct = [&](int plane) { transfers_.correct(plane, x_ + layout.plane(plane), corrections_.data()); };
    const auto store = [&](int plane, T *e) { plan_->store(plane, e, nullptr, out.reals(), unit); };
    PlaneHooks<T> hooks{std::ref(correct), std::ref(store)};
    // A halo gets its corrections by an exchange, which must wait for all of them.
    if (parts_.grid->thinnest > 0) {
      for (int plane = layout.core[2].begin; plane < layout.core[2].end; ++plane) correct(plane);
      hooks.before = nullptr;
    }
    return StencilCycle<T>(parts_, *plan_, rhs_, x_, spare_).run(up_, hooks);
  }

private:
  const SweeperParts parts_;
  const std::shared_ptr<StencilPlan<T>> plan_;
  PlaneTransfers<T> transfers_;
  std::vector<SweepStep<T>> down_; ///< without the first weight, and with the residual
  std::vector<SweepStep<T>> up_;
  std::vector<T> corrections_;
  LargeVector<T> arrays_;
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
  double norm_ = 1;
};

} // namespace

template <typename T>
std::unique_ptr<LevelSweeps> makeStencilLevelSweeps(const SweeperParts &parts, std::shared_ptr<StencilPlan<T>> plan,
                                                    const Schedule &schedule, const Aggregates &aggregates) {
  if (realsPerScalar > 1 || schedule.length() == 0) return nullptr;
  return std::make_unique<StencilLevelSweeps<T>>(parts, std::move(plan), schedule, aggregates);
}

template std::unique_ptr<LevelSweeps> makeStencilLevelSweeps(const SweeperParts &, std::shared_ptr<StencilPlan<double>>,
                                                             const Schedule &, const Aggregates &);
template std::unique_ptr<LevelSweeps> makeStencilLevelSweeps(const SweeperParts &, std::shared_ptr<StencilPlan<float>>,
                                                             const Schedule &, const Aggregates &);

} // namespace cjm
