// A level's cycle in plain sweeps on a grid. The transfers ride on the first and the last of the sweeps' own trips.
#include "kernels/pair_couplings.hpp"
#include "support/events.hpp"
#include "sweepers/cycle_arrays.hpp"
#include "sweepers/level_lines.hpp"
#include "sweepers/stencil_cycle.hpp"

namespace cjm {
namespace {

template <typename T>
class StencilLevelSweeps final : public LevelSweeps, public SweeperVectors {
public:
  StencilLevelSweeps(const SweeperParts &parts, std::shared_ptr<StencilPlan<T>> plan, const Schedule &schedule,
                     const Aggregates &aggregates)
      : parts_(parts), plan_(std::move(plan)), layout_(plan_->layout()),
        lines_(kernelsOf<T>(*parts.tuning.instructions->pairs).allPoints, parts.system, aggregates.count,
               layout_.elements(), layout_.size[1] * layout_.size[2]) {
    constexpr SweepStep<T> residual{0, 1};
    for (Count i = 0; i < schedule.length(); ++i)
      up_.push_back({1, static_cast<T>(schedule.weight(i) / parts.factor())});
    upWithResidual_ = up_;
    upWithResidual_.push_back(residual);
    down_.assign(upWithResidual_.begin() + 1, upWithResidual_.end());
    const std::size_t spacing = staggered<T>(layout_.elements());
    arrays_.resize(3 * spacing);
    rhs_ = arrays_.data();
    x_ = rhs_ + spacing;
    spare_ = x_ + spacing;
    describeLines(aggregates);
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    begin(r, size);
    return down(sums);
  }

  PetscErrorCode up(Vec values, Vec z) override {
    WriteArray out;
    PetscCall(out.open(z));
    const auto store = [&](int plane, T *e) { plan_->store(plane, e, nullptr, out.reals(), unitOfE()); };
    return ascend(values, up_, std::ref(store));
  }

  SweeperVectors *sweeperVectors() override { return this; }

  PetscErrorCode load(Vec r, double size, bool fresh) override {
    lines_.startGradients(fresh);
    begin(r, size);
    return PETSC_SUCCESS;
  }

  PetscErrorCode down(Vec sums) override {
    const Logged logged(Event::sweep);
    Vec unloaded = std::exchange(unloaded_, nullptr);
    ReadArray values;
    typename StencilPlan<T>::Source source;
    if (unloaded) PetscCall(values.open(unloaded));
    if (unloaded) PetscCall(plan_->fetch(values.reals(), 0, source));
    if (!unloaded && hasHalo()) PetscCall(plan_->refresh(rhs_));
    StencilCycle<T> cycle(parts_, *plan_, rhs_, x_, spare_);
    const auto start = [&](int z) {
      if (unloaded) plan_->load(z, rhs_ + layout_.plane(z), source, 1 / unit(true), true);
      cycle.clearSparePlane(z);
      cycle.startPlane(z, up_[0].weight);
    };
    const auto sum = [&](int z, T *residual) { lines_.sumResidual(linesOf(z), withResidual(z, residual)); };
    lines_.clearSums();
    PetscCall(cycle.run(down_, {std::ref(start), std::ref(sum)}));
    std::swap(x_, spare_);
    return lines_.writeSums(sums);
  }

  PetscErrorCode up(Vec values, Products &products) override {
    const auto multiply = [&](int z, T *residual) {
      const FlushSubnormals flush(std::is_same_v<T, float>);
      lines_.multiply(linesOf(z), withResidual(z, residual));
    };
    PetscCall(ascend(values, upWithResidual_, std::ref(multiply)));
    std::swap(x_, spare_);
    products = lines_.takeProducts();
    return PETSC_SUCCESS;
  }

  Squares step(double alpha, double beta, bool preconditioned) override {
    return lines_.step({x_, rhs_, spare_}, alpha, beta, preconditioned);
  }

  [[nodiscard]] double unit(bool preconditioned) const override { return lines_.unit(preconditioned); }

  PetscErrorCode store(Vec addend, Vec out) override {
    SumArrays sum;
    PetscCall(sum.open(addend, out));
    for (int z = layout_.core[2].begin; z < layout_.core[2].end; ++z)
      plan_->store(z, lines_.correction() + layout_.plane(z), sum.addend(), sum.out(), unitOfE());
    return PETSC_SUCCESS;
  }

private:
  [[nodiscard]] bool hasHalo() const { return parts_.grid->thinnest > 0; }
  [[nodiscard]] double unitOfE() const { return unit(true) * parts_.factor(); }
  [[nodiscard]] Range linesOf(int z) const { return {z * layout_.size[1], (z + 1) * layout_.size[1]}; }

  /// The last step has left a plane of the residual in one of the two arrays, and e in the other.
  [[nodiscard]] typename LevelLines<T>::Arrays withResidual(int z, const T *plane) const {
    const T *const residual = plane - layout_.plane(z);
    return {residual == x_ ? spare_ : x_, rhs_, residual};
  }

  void begin(Vec r, double size) {
    unloaded_ = r;
    lines_.setSize(size);
  }

  PetscErrorCode ascend(Vec values, const std::vector<SweepStep<T>> &steps, decltype(PlaneHooks<T>::after) finish) {
    const Logged logged(Event::sweep);
    PetscCall(lines_.readValues(values, unitOfE()));
    const auto correct = [&](int z) { lines_.addValues(linesOf(z), {x_, rhs_, spare_}); };
    PlaneHooks<T> hooks{std::ref(correct), std::move(finish)};
    // A halo gets its corrections by an exchange, which must wait for all of them.
    if (hasHalo()) {
      for (int z = layout_.core[2].begin; z < layout_.core[2].end; ++z) correct(z);
      hooks.before = nullptr;
    }
    return StencilCycle<T>(parts_, *plan_, rhs_, x_, spare_).run(steps, hooks);
  }

  void describeLines(const Aggregates &aggregates) {
    std::vector<T> weights(layout_.size[0]);
    const double typical = lines_.typicalScale();
    for (int z = layout_.core[2].begin; z < layout_.core[2].end; ++z)
      for (const Halo::Span &span : plan_->halo().plane(z)) {
        if (span.ghost || span.image) continue;
        const std::int32_t *const of = aggregates.of.data() + span.source;
        const auto weigh = [&](PetscInt row, PetscInt count, const PetscScalar *inverse) {
          const PetscInt first = row - span.source;
          for (PetscInt i = 0; i < count; ++i)
            weights[first + i] = static_cast<T>(of[first + i] < 0 ? 0 : typical / std::abs(inverse[i]));
        };
        parts_.system.inverseDiagonal()->forRows(span.source, span.length, weigh);
        const int number = linesOf(z).begin + span.y;
        lines_.describe(number, {layout_.plane(z) + span.y * layout_.stride, span.x, span.length, of, weights.data()},
                        {number - 1, number - layout_.size[1]});
      }
  }

  const SweeperParts parts_;
  const std::shared_ptr<StencilPlan<T>> plan_;
  const Layout &layout_;
  LevelLines<T> lines_;
  std::vector<SweepStep<T>> down_; ///< without the first weight, and with the residual
  std::vector<SweepStep<T>> up_;
  std::vector<SweepStep<T>> upWithResidual_;
  LargeVector<T> arrays_;
  T *rhs_ = nullptr;
  T *x_ = nullptr;
  T *spare_ = nullptr;
  Vec unloaded_ = nullptr; ///< the residual, until the first trip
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
