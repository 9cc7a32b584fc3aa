#pragma once

#include "config/settings.h"

namespace pagehint {

/// What pagehint run is asked about policies, traces and preloading.
struct PagingArguments {
  std::optional<std::string> policy;
  std::optional<std::string> trace;
  std::optional<std::string> earlierTrace;
  std::optional<bool> preload;
};

/// The variables that give a command its policy, its trace and the runtime. Failures are thrown.
class RunPaging {
public:
  /// Policies are compiled into `folder`.
  RunPaging(const std::string &command, const PagingArguments &arguments, const Settings &settings,
            const std::string &folder);

  /// The command's program, if the user has been told that it cannot be paged.
  const std::string &explainedProgram() const { return explainedProgram_; }

  /// For the child.
  void exportVariables() const;

  /// Leaves a trace that can be read, and says why it is empty, if no process has written one.
  void completeTrace() const;

private:
  void preload(const std::string &command, bool isAskedFor);
  void learnFrom(const std::string &trace, const std::string &folder);
  void startTrace(const std::string &path);

  std::map<std::string, std::string> variables_;
  std::string explainedProgram_;
  std::string tracePath_; ///< Empty unless the trace has one fixed name.
};

} // namespace pagehint
