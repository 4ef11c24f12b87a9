// What the demo, the benchmark and the paper's experiments share as programs.
#pragma once

#include <petscsys.h>

#include <cstdio>
#include <functional>
#include <string>
#include <vector>

namespace model {

// Starts PETSc and the plugin around `body`, which -help skips. PETSC_ERR_USER_INPUT is printed as one line.
int runProgram(int argc, char **argv, const char *help, PetscErrorCode (*body)());

// Runs `body` with `options` as the whole options database.
PetscErrorCode withOptions(const std::string &options, const std::function<PetscErrorCode()> &body);

// These leave their last argument alone if the option is absent.
PetscErrorCode getOption(const char *name, std::string &value);
PetscErrorCode getCount(const char *name, PetscInt least, PetscInt &count);

// The options that nothing has asked for yet, as (-name, value).
PetscErrorCode unusedOptions(std::vector<std::pair<std::string, std::string>> &options);

// Adds the time that the slowest rank takes over `body` to `seconds`.
PetscErrorCode timed(double &seconds, const std::function<PetscErrorCode()> &body);

// Written by the first rank.
PetscErrorCode writeFile(const std::string &path, const std::string &text);

bool isFirstRank();
int rankCount();

template <class... Values>
std::string format(const char *pattern, Values... values) {
  std::string text(std::snprintf(nullptr, 0, pattern, values...), ' ');
  text.resize(std::snprintf(text.data(), text.size() + 1, pattern, values...));
  return text;
}

} // namespace model
