// A level's cycle in pairs on a grid. After pairs the residual lies on the black points alone, so the transfers touch
// only those, on the first and the last step of the sweeps' own trips.
#include "sweepers/paired_level.hpp"

#include "support/collective.hpp"
#include "support/events.hpp"
#include "sweepers/level_lines.hpp"

namespace cjm {
namespace {

template <typename T>
class PairedLevel final : public LevelSweeps, public SweeperVectors {
public:
  PairedLevel(PairPlan<T> &plan, const System &system, const Schedule &weights, const Aggregates &aggregates)
      : plan_(plan), wavefront_(plan.wavefront()), layout_(wavefront_.layout()),
        lines_(wavefront_.levelKernels(), system, aggregates.count, layout_.elements(), layout_.lineCount()),
        arrays_{wavefront_.black(), wavefront_.rhs(), wavefront_.sums()} {
    for (Count pair = 0; pair < weights.length(); ++pair) weights_.push_back(static_cast<T>(weights.weight(pair)));
    flops_ = static_cast<double>(weights_.size() + 1) * 2 * system.survey().storedEntries / ranksOf(system.comm());
    describeLines(aggregates);
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    PetscCall(begin(r, size));
    return descend(sums);
  }

  PetscErrorCode up(Vec values, Vec z) override {
    PetscCall(ascend(values, {{HalfSweep::red}}));
    return plan_.store(nullptr, unit(true), {0, 1}, r_, z);
  }

  SweeperVectors *sweeperVectors() override { return this; }

  PetscErrorCode load(Vec r, double size, bool fresh) override {
    lines_.startGradients(fresh);
    folded_ = true;
    return begin(r, size);
  }

  PetscErrorCode down(Vec sums) override {
    if (!std::exchange(folded_, false)) {
      PetscCall(plan_.exchange(wavefront_.rhs()));
      PetscCall(plan_.queue({{HalfSweep::visit, 0, &restart_}}));
    }
    return descend(sums);
  }

  PetscErrorCode up(Vec values, Products &products) override {
    PetscCall(ascend(values, {{HalfSweep::red}, {HalfSweep::sum}, {HalfSweep::visit, 0, &multiply_}}));
    products = lines_.takeProducts();
    return PETSC_SUCCESS;
  }

  Squares step(double alpha, double beta, bool preconditioned) override {
    return lines_.step(arrays_, alpha, beta, preconditioned);
  }

  [[nodiscard]] double unit(bool preconditioned) const override { return lines_.unit(preconditioned); }

  PetscErrorCode store(Vec addend, Vec out) override {
    PetscCall(queueOnOwnLines(recall_));
    PetscCall(plan_.queue({{HalfSweep::red}}));
    plan_.flush();
    return plan_.store(addend, unit(true), {0, 1}, r_, out);
  }

private:
  /// Loads a residual, and queues the first pair.
  PetscErrorCode begin(Vec r, double size) {
    r_ = r;
    lines_.setSize(size);
    PetscCall(plan_.load(r, unit(true)));
    return plan_.queue({{HalfSweep::fold, weights_[0]}});
  }

  PetscErrorCode queuePairs(std::size_t first) {
    for (std::size_t pair = first; pair < weights_.size(); ++pair)
      PetscCall(plan_.queue({{HalfSweep::red}, {HalfSweep::black, weights_[pair]}}));
    return PetscLogFlops(flops_);
  }

  /// What a visit sets on this rank's lines must reach the halo before any sweep, which then takes a trip of its own.
  PetscErrorCode queueOnOwnLines(const LineVisit &visit) {
    PetscCall(plan_.queue({{HalfSweep::visit, 0, &visit}}));
    if (plan_.hasHalo()) plan_.flush();
    return PETSC_SUCCESS;
  }

  /// The pairs after the first, and the sums of the residual.
  PetscErrorCode descend(Vec sums) {
    const Logged logged(Event::sweep);
    lines_.clearSums();
    PetscCall(queuePairs(1));
    PetscCall(plan_.queue({{HalfSweep::red}, {HalfSweep::sum}, {HalfSweep::visit, 0, &sumResidual_}}));
    plan_.flush();
    return lines_.writeSums(sums);
  }

  PetscErrorCode ascend(Vec values, std::initializer_list<typename PairPlan<T>::Step> lastSteps) {
    const Logged logged(Event::sweep);
    PetscCall(lines_.readValues(values, unit(true)));
    PetscCall(queueOnOwnLines(addCoarse_));
    PetscCall(queuePairs(0));
    PetscCall(plan_.queue(lastSteps));
    plan_.flush();
    return PETSC_SUCCESS;
  }

  [[nodiscard]] Range numbersOf(Range lines, int z) const {
    return {layout_.lineNumber(lines.begin, z), layout_.lineNumber(lines.end, z)};
  }

  /// Gives each black point its aggregate and its weight.
  void describeLines(const Aggregates &aggregates) {
    std::vector<std::int32_t> places(layout_.width[0]);
    std::vector<T> weights(layout_.width[0]);
    const double typical = lines_.typicalScale();
    plan_.forOwnSpans([&](Triple from, int length, PetscInt row) {
      const auto [x, y, z] = from;
      const int number = layout_.lineNumber(y, z);
      const int skipped = layout_.colourAt(from) == Colour::black ? 0 : 1;
      const std::ptrdiff_t count = (length + 1 - skipped) / 2;
      const std::int32_t *const of = aggregates.of.data() + row + skipped;
      PairSpan<T> span{};
      wavefront_.couplings().scale(span, number, x + skipped);
      for (std::ptrdiff_t i = 0; i < count; ++i) places[i] = of[2 * i];
      for (std::ptrdiff_t i = 0; i < count && span.root; ++i) weights[i] = 1 / std::abs(span.root[2 * i]);
      for (std::ptrdiff_t i = 0; i < count && span.scale; ++i)
        weights[i] = static_cast<T>(places[i] < 0 ? 0 : typical / std::abs(span.scale[2 * i]));
      lines_.describe(number,
                      {layout_.line(y, z), (x + skipped) / 2, static_cast<int>(count), places.data(), weights.data()},
                      {number - 2, number - 2 * layout_.size[1]});
    });
  }

  PairPlan<T> &plan_;
  PairWavefront<T> &wavefront_;
  const PairLayout &layout_;
  LevelLines<T> lines_;
  const typename LevelLines<T>::Arrays arrays_;
  std::vector<T> weights_;
  double flops_ = 0; ///< of half a cycle

  // The cycle in hand.
  Vec r_ = nullptr;
  bool folded_ = false; ///< load() has queued the first pair

  const LineVisit sumResidual_ = [this](Range lines, int z) { lines_.sumResidual(numbersOf(lines, z), arrays_); };
  const LineVisit addCoarse_ = [this](Range lines, int z) { lines_.addValues(numbersOf(lines, z), arrays_); };
  const LineVisit multiply_ = [this](Range lines, int z) { lines_.multiply(numbersOf(lines, z), arrays_); };
  const LineVisit recall_ = [this](Range lines, int z) {
    const std::ptrdiff_t first = layout_.line(lines.begin, z);
    std::copy_n(lines_.correction() + first, lines.size() * layout_.stride, arrays_.e + first);
  };
  /// The first pair from zero, on the halo too.
  const LineVisit restart_ = [this](Range lines, int z) {
    const T *const rhs = wavefront_.rhs();
    const std::ptrdiff_t first = layout_.line(lines.begin, z);
    std::transform(rhs + first, rhs + layout_.line(lines.end, z), wavefront_.black() + first,
                   [weight = weights_[0]](T value) { return weight * value; });
  };
};

} // namespace

template <typename T>
std::unique_ptr<LevelSweeps> makePairedLevel(PairPlan<T> &plan, const System &system, const Schedule &weights,
                                             const Aggregates &aggregates) {
  return std::make_unique<PairedLevel<T>>(plan, system, weights, aggregates);
}

template std::unique_ptr<LevelSweeps> makePairedLevel(PairPlan<float> &, const System &, const Schedule &,
                                                      const Aggregates &);
template std::unique_ptr<LevelSweeps> makePairedLevel(PairPlan<double> &, const System &, const Schedule &,
                                                      const Aggregates &);

} // namespace cjm
