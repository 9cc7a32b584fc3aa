#pragma once

#include "config/options.h"
#include "config/registry_file.h"
#include "support/units.h"

namespace pagehint {

/// Where one program's options come from: its variables, over the user's registry, over the
/// system's. The variables are those that it started with.
class Settings {
public:
  /// How often a running program looks at its registries.
  static constexpr Duration RereadInterval = std::chrono::seconds(1);

  /// The origin of a value that no registry gave.
  static constexpr const char *FromVariable = "the environment";

  /// A program has several `names`: the one that it was called by, and its file's.
  Settings(const Environment &environment, std::vector<std::string> names);

  struct Change {
    bool hasChanged = false;
    /// Each is given once. A file that has one keeps what it said before.
    std::vector<Error> mistakes;
  };

  Change readRegistries();

  /// Fails only for a bad variable.
  Result<Options> options() const;

  /// The values that hold for this program, by variable.
  std::map<std::string, RegistryValue> values() const;
  /// Whether a registry singles this program out. An entry for "*" does not.
  bool isRegistered() const;
  std::vector<std::string> registryPaths() const;
  /// The one that the variable names, or else the user's, which may be empty, and the system's.
  std::vector<std::string> nodeProfilePaths() const;

private:
  struct File {
    std::string path;
    bool mustExist = false;
    std::string lastSeen; ///< Its text, or why that could not be read.
    std::vector<RegistryEntry> entries;
  };

  std::vector<const RegistryEntry *> matchingEntries() const;

  std::vector<std::string> names_;
  Launch launch_;
  std::string userFolder_;
  std::map<std::string, std::string> variables_;
  std::vector<File> files_;
};

} // namespace pagehint
