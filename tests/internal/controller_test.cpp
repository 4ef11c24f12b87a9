// The controller on diagonal operators, whose spectra are known exactly.
#include "schedule/controller.hpp"
#include "support/catch.hpp"

#include <algorithm>
#include <numeric>

namespace {

using Reals = std::vector<double>;

double innerProduct(const Reals &u, const Reals &v) { return std::inner_product(u.begin(), u.end(), v.begin(), 0.0); }

/// The eigenvalues of a string of 2000 points on [low, 2], then the outliers.
Reals bandWith(double low, const Reals &outliers = {}) {
  Reals eigenvalues;
  for (int i = 0; i < 2000; ++i) eigenvalues.push_back(low + (2 - low) * std::pow(std::sin(M_PI * i / 3998), 2));
  eigenvalues.insert(eigenvalues.end(), outliers.begin(), outliers.end());
  return eigenvalues;
}

/// Does what a controller says to a residual that holds every mode, with textbook conjugate gradients.
struct Model {
  Model(Reals spectrum, double low, bool settled) : eigenvalues(std::move(spectrum)) {
    belief.spectrum = {low, 2};
    belief.provenHigh = 2;
    belief.settled = settled;
    rules.rows = 1e5;
    rules.floatUse = cjm::FloatUse::never;
    sweeps.costPerSweep = 0.1;
  }

  void solve(double tolerance = 1e-8) {
    cjm::Controller controller(belief, rules);
    r.assign(eigenvalues.size(), 1);
    p.clear();
    actions.clear();
    lengths.clear();
    const double target = tolerance * residual();
    cjm::Decision decision = controller.start(residual(), tolerance, limit);
    while (residual() > target && decision.action != cjm::Action::fail && used() < limit) {
      if (decision.action != cjm::Action::accept) actions.push_back(decision.action);
      if (decision.action != cjm::Action::accept) p.clear();
      const double need = 0.9 * target / residual();
      sweeps.single = controller.wish(need, limit - used()).single;
      const cjm::Cycle cycle = controller.next(need, limit - used(), sweeps);
      lengths.push_back(cycle.length);
      decision = controller.combining() ? controller.judge(step(cycle)) : runAlone(controller, cycle);
    }
    fault = decision.fault;
    converged = residual() <= target;
    using Result = cjm::Controller::Result;
    controller.conclude(converged ? Result::converged : fault == cjm::Fault::none ? Result::limit : Result::failed);
  }

  [[nodiscard]] Reals corrections(const cjm::Cycle &cycle) const {
    const cjm::Schedule schedule(cjm::Kind::first, cycle.interval, cycle.length, cjm::Ordering::lebedev);
    Reals z(r.size());
    for (cjm::Count n = 0; n < cycle.length; ++n) {
      const double weight = schedule.weight(n);
      for (std::size_t i = 0; i < z.size(); ++i) z[i] += weight * (r[i] - eigenvalues[i] * z[i]);
    }
    return z;
  }

  [[nodiscard]] Reals times(Reals v) const {
    for (std::size_t i = 0; i < v.size(); ++i) v[i] *= eigenvalues[i];
    return v;
  }

  cjm::Decision runAlone(cjm::Controller &controller, const cjm::Cycle &cycle) {
    Reals after = times(corrections(cycle));
    for (std::size_t i = 0; i < r.size(); ++i) after[i] = r[i] - after[i];
    const double squared = innerProduct(after, after);
    const cjm::CycleEvidence seen{std::sqrt(squared) / residual(), innerProduct(after, times(after)) / squared};
    if (seen.achieved <= 1) r = after;
    return controller.accept(seen.achieved) ? cjm::Decision{} : controller.judge(seen);
  }

  cjm::StepEvidence step(const cjm::Cycle &cycle) {
    const Reals z = corrections(cycle);
    const double previous = std::exchange(rho, innerProduct(z, r));
    cjm::StepEvidence seen;
    seen.beta = p.empty() ? 0 : rho / previous;
    const double kept = p.empty() ? 0 : -innerProduct(z, times(p)) / innerProduct(p, times(p));
    p.resize(z.size());
    for (std::size_t i = 0; i < p.size(); ++i) p[i] = z[i] + kept * p[i];
    seen.alpha = rho / innerProduct(p, times(p));
    seen.positiveCycle = rho > 0;
    seen.usable = rho > 0 && seen.alpha > 0;
    for (std::size_t i = 0; i < r.size() && seen.usable; ++i) r[i] -= seen.alpha * eigenvalues[i] * p[i];
    seen.residual = residual();
    return seen;
  }

  [[nodiscard]] double residual() const { return std::sqrt(innerProduct(r, r)); }
  [[nodiscard]] cjm::Count used() const { return std::accumulate(lengths.begin(), lengths.end(), cjm::Count{0}); }
  [[nodiscard]] bool did(cjm::Action action) const { return std::count(actions.begin(), actions.end(), action) > 0; }

  Reals eigenvalues;
  cjm::Belief belief;
  cjm::ControlRules rules;
  cjm::SweepTraits sweeps;
  cjm::Count limit = 100000;

  Reals r, p;
  double rho = 0;
  std::vector<cjm::Action> actions;
  std::vector<cjm::Count> lengths;
  cjm::Fault fault = cjm::Fault::none;
  bool converged = false;
};

double idealSweeps(double low) { return std::acosh(1e8) / std::acosh((2 + low) / (2 - low)); }

} // namespace

TEST_CASE("Ritz values are those of the tridiagonal matrix") {
  // These are the factors of tridiag(-1, 2, -1).
  const int n = 30;
  cjm::RitzValues ritz;
  for (int i = 1; i <= n; ++i) ritz.add(i / (i + 1.0), std::pow((i - 1.0) / i, 2));
  for (const int index : {0, 1, 7})
    CHECK(*ritz.ofIndex(index, 4) == Approx(2 - 2 * std::cos(M_PI * (index + 1) / (n + 1))).epsilon(2e-4));
  CHECK(*ritz.leastPositive(1) == Approx(*ritz.ofIndex(0, 4)).epsilon(2e-4));
  CHECK_FALSE(ritz.ofIndex(0, 0.01));
}

TEST_CASE("On bounds that hold the controller runs the paper's cycle") {
  Model model(bandWith(1e-3), 1e-3, true);
  model.solve();
  CHECK(model.converged);
  CHECK(model.actions.empty());
  CHECK(model.used() <= 1.03 * idealSweeps(1e-3));
  CHECK_FALSE(model.belief.learned);
}

TEST_CASE("Without a lower bound the controller combines cycles, and learns it") {
  for (const double low : {1e-2, 1e-3, 1e-4}) {
    CAPTURE(low);
    Model model(bandWith(low), 0.2, false);
    model.solve();
    CHECK(model.converged);
    CHECK(model.did(cjm::Action::combine));
    CHECK(model.used() <= 1.35 * idealSweeps(low));
    CHECK(model.belief.spectrum.low == Approx(low).epsilon(0.1));

    // No eigenvalue stands apart, so the next solve needs few cycles.
    const std::size_t cycles = model.lengths.size();
    model.solve();
    CHECK(model.used() <= 1.1 * idealSweeps(low));
    CHECK(model.lengths.size() < cycles / 2);
  }
}

TEST_CASE("A short time step on a large grid takes one cycle on Gershgorin's bound") {
  Model model(bandWith(0.12), 0.2, false);
  model.belief.provenLow = 0.08;
  model.solve();
  CHECK(model.converged);
  CHECK(model.lengths.size() == 1);
}

TEST_CASE("An outlier costs a few steps, and not the square root of its depth") {
  for (const bool trusted : {false, true}) {
    CAPTURE(trusted);
    Model model(bandWith(1e-3, {1e-9}), trusted ? 1e-3 : 0.2, trusted);
    for (int solve = 0; solve < 2; ++solve) {
      model.solve();
      CHECK(model.converged);
      CHECK(model.used() <= (trusted ? 3.5 : 2.5) * idealSweeps(1e-3));
      CHECK(model.belief.spectrum.low == Approx(1e-9).epsilon(0.1));
      CHECK_FALSE(model.belief.settled);
    }
  }
}

TEST_CASE("Cheap sweeps get longer cycles, and pairs get even ones") {
  std::vector<cjm::Count> longest;
  for (const double cost : {1.0, 0.01}) {
    Model model(bandWith(2e-5), 0.2, false);
    model.sweeps.costPerSweep = cost;
    model.sweeps.stride = 2;
    model.rules.rows = 1e6;
    model.solve();
    CHECK(std::all_of(model.lengths.begin(), model.lengths.end(), [](cjm::Count length) { return length % 2 == 0; }));
    longest.push_back(*std::max_element(model.lengths.begin(), model.lengths.end()));
  }
  CHECK(2 * longest[1] > 3 * longest[0]);
}

TEST_CASE("The controller tells singular and indefinite spectra apart, in double, and learns nothing from them") {
  for (const double outlier : {0.0, -1e-6, -0.1}) {
    CAPTURE(outlier);
    Model model(bandWith(1e-3, {outlier}), 0.2, false);
    model.rules.floatUse = cjm::FloatUse::wherePays;
    model.solve();
    CHECK(model.fault == (outlier == 0 ? cjm::Fault::singular : cjm::Fault::indefinite));
    CHECK(model.did(cjm::Action::useDouble));
    CHECK(model.used() <= 2.5 * idealSweeps(1e-3));
    CHECK(model.belief.spectrum.low == 0.2);
  }
}

TEST_CASE("The controller raises an estimated upper bound, and reports a given one") {
  for (const bool settled : {false, true})
    for (const bool given : {false, true}) {
      CAPTURE(settled, given);
      Model model(bandWith(1e-2, {3}), 1e-2, settled);
      model.belief.provenHigh = INFINITY;
      model.rules.givenBounds = given;
      model.solve();
      CHECK(model.fault == (given ? cjm::Fault::boundTooLow : cjm::Fault::none));
      CHECK(model.converged == !given);
      CHECK(model.belief.spectrum.high == (given ? Approx(2) : Approx(3.4).margin(0.4)));
    }
}

TEST_CASE("The controller keeps to the limit, and gives a small one a single polynomial") {
  for (const bool settled : {false, true})
    for (const cjm::Count limit : {1, 5, 51, 300}) {
      CAPTURE(settled, limit);
      Model model(bandWith(1e-4), settled ? 1e-4 : 0.2, settled);
      model.limit = limit;
      model.solve();
      CHECK(model.used() == limit);
      CHECK((model.lengths.size() == 1) == (settled || limit <= 5));
    }
}

TEST_CASE("Float is used where it saves more than its extra cycles cost, until it fails") {
  const auto wantsFloat = [](double low, double need, bool failed) {
    cjm::Belief belief{{low, 2}};
    belief.settled = true;
    belief.floatFailed = failed;
    cjm::ControlRules rules;
    rules.rows = 1e6;
    cjm::Controller controller(belief, rules);
    controller.start(1, need, 1000000);
    return controller.wish(need, 1000000).single;
  };
  CHECK(wantsFloat(1e-4, 1e-8, false));
  CHECK(wantsFloat(0.3, 1e-4, false));
  CHECK_FALSE(wantsFloat(0.3, 1e-10, false));
  CHECK_FALSE(wantsFloat(1e-8, 1e-8, false));
  CHECK_FALSE(wantsFloat(1e-4, 1e-8, true));
}

TEST_CASE("Cycles that amplify are halved down to one sweep before a nonsymmetric operator is refused") {
  cjm::Belief belief{{0.2, 2}};
  cjm::ControlRules rules;
  rules.rows = 100;
  cjm::Controller controller(belief, rules);
  controller.setSymmetric(false);
  controller.start(1, 1e-8, 10000);
  cjm::StepEvidence seen;
  seen.amplification = 10;
  seen.residual = 1;
  std::vector<cjm::Count> lengths;
  cjm::Decision decision;
  while (decision.action != cjm::Action::fail && lengths.size() < 1000) {
    lengths.push_back(controller.next(1e-8, 10000, {}).length);
    decision = controller.judge(seen);
  }
  CHECK(decision.fault == cjm::Fault::noDescent);
  lengths.erase(std::unique(lengths.begin(), lengths.end()), lengths.end());
  CHECK(lengths == std::vector<cjm::Count>{4, 2, 1});
}

TEST_CASE("Quick products are given up before a parted recurrence is put down to rounding") {
  cjm::Belief belief{{0.2, 2}};
  cjm::ControlRules rules;
  rules.rows = 1e6;
  cjm::Controller controller(belief, rules);
  controller.start(1, 1e-8, 10000);
  controller.next(1e-8, 10000, {});
  CHECK_FALSE(controller.allowsQuickProducts());
  controller.next(1e-8, 10000, {true});
  CHECK(controller.allowsQuickProducts());
  // Their errors outlast a change to double.
  if (GENERATE(false, true)) controller.next(1e-8, 10000, {});
  const cjm::CheckEvidence noGain{1e-8, 1};
  CHECK(controller.judge(noGain).action == cjm::Action::restart);
  controller.next(1e-8, 10000, {true});
  CHECK_FALSE(controller.allowsQuickProducts());
  CHECK(controller.judge(noGain).fault == cjm::Fault::rounding);
}
