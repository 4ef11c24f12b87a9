// A level's cycle in pairs on a grid. After pairs the residual lies on the black points alone, so the transfers touch
// only those, on the first and the last step of the sweeps' own trips.
#include "sweepers/paired_level.hpp"

#include "support/collective.hpp"
#include "support/events.hpp"

namespace cjm {
namespace {

template <typename T>
class PairedLevel final : public LevelSweeps, public BlackVectors {
public:
  PairedLevel(PairPlan<T> &plan, const System &system, const Schedule &weights, const Aggregates &aggregates)
      : plan_(plan), wavefront_(plan.wavefront()), layout_(wavefront_.layout()), kernels_(wavefront_.blackKernels()),
        coarse_(aggregates.count + 1) {
    for (Count pair = 0; pair < weights.length(); ++pair) weights_.push_back(static_cast<T>(weights.weight(pair)));
    const Survey &survey = system.survey();
    typicalScale_ = std::sqrt(survey.smallestScale) * std::sqrt(survey.largestScale) / system.centreScale();
    sign_ = survey.negativeDiagonal ? -1 : 1;
    flops_ = static_cast<double>(weights_.size() + 1) * 2 * survey.storedEntries / ranksOf(system.comm());
    describeLines(aggregates);
  }

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    PetscCall(begin(r, size));
    return descend(sums);
  }

  PetscErrorCode up(Vec values, Vec z) override {
    PetscCall(ascend(values, {{HalfSweep::red}}));
    return plan_.store(nullptr, unit_, {0, 1}, r_, z);
  }

  BlackVectors *blackVectors() override { return this; }

  PetscErrorCode load(Vec r, double size, bool fresh) override {
    const std::size_t spacing = layout_.elements() + 1344 / sizeof(T);
    if (!direction_) {
      krylov_ = Buffer(3 * spacing * sizeof(T));
      correction_ = krylov_.as<T>();
      direction_ = correction_ + spacing;
      image_ = direction_ + spacing;
    }
    std::fill_n(correction_, (fresh ? 3 : 1) * spacing, T{0});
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
    products_ = {};
    PetscCall(ascend(values, {{HalfSweep::red}, {HalfSweep::sum}, {HalfSweep::visit, 0, &multiply_}}));
    products = {products_[0], products_[1], products_[2], products_[3]};
    return PETSC_SUCCESS;
  }

  Squares step(double alpha, double beta, bool preconditioned) override {
    const FlushSubnormals flush(std::is_same_v<T, float>);
    std::array<double, 3> squares{};
    for (int z = layout_.core[2].begin; z < layout_.core[2].end; ++z)
      forCoreLines(layout_.core[1], z, [&](const BlackLine<T> &line) {
        kernels_.step(line, static_cast<T>(alpha), static_cast<T>(beta), preconditioned, squares.data());
      });
    return {squares[0], squares[1], squares[2]};
  }

  [[nodiscard]] double unit(bool preconditioned) const override {
    return preconditioned ? unit_ : unit_ / typicalScale_;
  }

  PetscErrorCode store(Vec addend, Vec out) override {
    PetscCall(queueOnOwnLines(recall_));
    PetscCall(plan_.queue({{HalfSweep::red}}));
    plan_.flush();
    return plan_.store(addend, unit_, {0, 1}, r_, out);
  }

private:
  /// Loads a residual, and queues the first pair.
  PetscErrorCode begin(Vec r, double size) {
    r_ = r;
    unit_ = std::isnormal(size) ? size : 1;
    PetscCall(plan_.load(r, unit_));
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
    std::fill(coarse_.begin(), coarse_.end(), T{0});
    PetscCall(queuePairs(1));
    PetscCall(plan_.queue({{HalfSweep::red}, {HalfSweep::sum}, {HalfSweep::visit, 0, &sumResidual_}}));
    plan_.flush();
    WriteArray result;
    PetscCall(result.open(sums));
    const double factor = sign_ * unit_ / typicalScale_;
    std::transform(coarse_.begin(), coarse_.end() - 1, result.reals(), [=](T sum) { return factor * sum; });
    return PETSC_SUCCESS;
  }

  PetscErrorCode ascend(Vec values, std::initializer_list<typename PairPlan<T>::Step> lastSteps) {
    const Logged logged(Event::sweep);
    ReadArray given;
    PetscCall(given.open(values));
    std::transform(given.reals(), given.reals() + coarse_.size() - 1, coarse_.begin(),
                   [factor = 1 / unit_](double value) { return static_cast<T>(factor * value); });
    coarse_.back() = 0;
    PetscCall(queueOnOwnLines(addCoarse_));
    PetscCall(queuePairs(0));
    PetscCall(plan_.queue(lastSteps));
    plan_.flush();
    return PETSC_SUCCESS;
  }

  [[nodiscard]] std::ptrdiff_t blackWidth(int y, int z) const {
    return layout_.width[layout_.parity(Colour::black, y, z)];
  }

  template <typename Visit>
  void forCoreLines(Range lines, int z, Visit visit) const {
    if (!layout_.core[2].contains(z)) return;
    const Range some = lines.within(layout_.core[1]);
    for (int y = some.begin; y < some.end; ++y) {
      const std::ptrdiff_t at = layout_.line(y, z);
      BlackLine<T> line{blackWidth(y, z),
                        wavefront_.black() + at,
                        wavefront_.rhs() + at,
                        wavefront_.sums() + at,
                        lineWeights_[layout_.lineNumber(y, z)],
                        aggregates_.as<std::int32_t>() + at,
                        nullptr,
                        nullptr,
                        nullptr};
      if (direction_) line.direction = direction_ + at, line.image = image_ + at, line.correction = correction_ + at;
      visit(line);
    }
  }

  /// Gives each black point its aggregate and its weight. Lines with equal weights share them.
  void describeLines(const Aggregates &aggregates) {
    const std::ptrdiff_t width = layout_.width[0];
    const std::int32_t nowhere = aggregates.count;
    aggregates_ = Buffer(layout_.elements() * sizeof(std::int32_t));
    pointWeights_ = Buffer((layout_.lineCount() + 1) * width * sizeof(T));
    T *vacant = std::fill_n(pointWeights_.as<T>(), width, T{0});
    std::fill_n(aggregates_.as<std::int32_t>(), layout_.elements(), nowhere);
    lineWeights_.assign(layout_.lineCount(), pointWeights_.as<T>());
    plan_.forOwnSpans([&](Triple from, int length, PetscInt row) {
      const auto [x, y, z] = from;
      const int number = layout_.lineNumber(y, z);
      const int skipped = layout_.colourAt(from) == Colour::black ? 0 : 1;
      const int count = (length + 1 - skipped) / 2;
      const std::int32_t *const of = aggregates.of.data() + row + skipped;
      std::int32_t *const places = aggregates_.as<std::int32_t>() + layout_.line(y, z) + (x + skipped) / 2;
      T *const weights = vacant + (x + skipped) / 2;
      PairSpan<T> span{};
      wavefront_.couplings().scale(span, number, x + skipped);
      std::fill_n(vacant, width, T{0});
      for (int i = 0; i < count; ++i) places[i] = of[2 * i] < 0 ? nowhere : of[2 * i];
      for (int i = 0; i < count && span.root; ++i) weights[i] = 1 / std::abs(span.root[2 * i]);
      for (int i = 0; i < count && span.scale; ++i)
        weights[i] = static_cast<T>(of[2 * i] < 0 ? 0 : typicalScale_ / std::abs(span.scale[2 * i]));
      for (int i = 0; i < count; ++i) weights[i] = of[2 * i] < 0 ? 0 : weights[i];
      for (const int earlier : {number - 2, number - 2 * layout_.size[1]})
        if (earlier >= 0 && std::equal(vacant, vacant + width, lineWeights_[earlier])) {
          lineWeights_[number] = lineWeights_[earlier];
          return;
        }
      lineWeights_[number] = std::exchange(vacant, vacant + width);
    });
  }

  PairPlan<T> &plan_;
  PairWavefront<T> &wavefront_;
  const PairLayout &layout_;
  const BlackKernels<T> &kernels_;
  std::vector<T> weights_;
  double typicalScale_ = 1; ///< of D^-1, by which the points' weights are brought near 1
  double sign_ = 1;         ///< of the diagonal
  double flops_ = 0;        ///< of half a cycle
  Buffer aggregates_;
  Buffer pointWeights_;
  std::vector<const T *> lineWeights_;
  LargeVector<T> coarse_; ///< a value for each aggregate, and a last one for the points that have none
  Buffer krylov_;
  T *correction_ = nullptr;
  T *direction_ = nullptr;
  T *image_ = nullptr;

  // The cycle in hand.
  Vec r_ = nullptr;
  double unit_ = 1;
  bool folded_ = false; ///< load() has queued the first pair
  std::array<double, 4> products_{};

  const LineVisit sumResidual_ = [this](Range lines, int z) {
    forCoreLines(lines, z, [&](const BlackLine<T> &line) { kernels_.sumResidual(line, coarse_.data()); });
  };
  const LineVisit addCoarse_ = [this](Range lines, int z) {
    forCoreLines(lines, z, [&](const BlackLine<T> &line) { kernels_.addCoarse(line, coarse_.data()); });
  };
  const LineVisit multiply_ = [this](Range lines, int z) {
    forCoreLines(lines, z, [&](const BlackLine<T> &line) { kernels_.multiply(line, products_.data()); });
  };
  const LineVisit recall_ = [this](Range lines, int z) {
    forCoreLines(lines, z, [](const BlackLine<T> &line) { std::copy_n(line.correction, line.count, line.e); });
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
