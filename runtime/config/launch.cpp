#include "config/launch.h"

#include "support/byte_size.h"
#include "support/units.h"

namespace pagehint {
namespace {

std::optional<uint64_t> firstNumberOf(const Environment &environment,
                                      std::initializer_list<const char *> names) {
  for (const char *name : names)
    if (const std::optional<uint64_t> number = leadingNumber(valueOf(environment, name)))
      return number;
  return std::nullopt;
}

/// Slurm writes a count for each node, with repeats folded: "2(x3),1".
std::optional<uint64_t> countForNode(std::string_view counts, uint64_t node) {
  for (const std::string_view run : split(counts, ',')) {
    const size_t mark = run.find('x');
    const uint64_t nodes =
        mark == std::string_view::npos ? 1 : leadingNumber(run.substr(mark + 1)).value_or(1);
    if (node < nodes)
      return leadingNumber(run);
    node -= nodes;
  }
  return std::nullopt;
}

/// Slurm writes mebibytes, and srun also reads a unit.
double slurmBytes(std::string_view text) {
  const bool isBare = trim(text).find_first_not_of("0123456789") == std::string_view::npos;
  return parseBytes(text).value_or(0) * (isBare ? MiB : 1);
}

std::optional<JobLimit> jobLimitOf(const Environment &environment) {
  std::string name = "slurm " + valueOf(environment, "SLURM_JOB_ID");
  double bytes = slurmBytes(valueOf(environment, "SLURM_MEM_PER_NODE"));
  if (bytes == 0) {
    // The processors are those of the step, so the memory is too.
    name += "." + valueOf(environment, "SLURM_STEP_ID");
    bytes =
        slurmBytes(valueOf(environment, "SLURM_MEM_PER_CPU")) *
        static_cast<double>(
            firstNumberOf(environment, {"SLURM_CPUS_ON_NODE", "SLURM_CPUS_PER_TASK"}).value_or(1));
  }
  if (bytes == 0)
    bytes = slurmBytes(valueOf(environment, "SLURM_MEM_PER_GPU")) *
            static_cast<double>(firstNumberOf(environment, {"SLURM_GPUS_ON_NODE"}).value_or(1));
  // 0 stands for all of the node.
  if (bytes < 1 || bytes >= MostBytes)
    return std::nullopt;
  return JobLimit{name, static_cast<size_t>(bytes)};
}

} // namespace

Launch Launch::from(const Environment &environment) {
  const auto number = [&](std::initializer_list<const char *> names) {
    return firstNumberOf(environment, names);
  };
  const std::optional<uint64_t> tasksOfStep = countForNode(
      valueOf(environment, "SLURM_STEP_TASKS_PER_NODE"), number({"SLURM_NODEID"}).value_or(0));
  Launch launch{
      .rank = number({"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}),
      .ranks = number({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}).value_or(1),
      .ranksOnNode = number({"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"})
                         .value_or(tasksOfStep.value_or(1)),
      .jobLimit = jobLimitOf(environment)};
  // Slurm names no such folder itself, and the first two are what many sites call theirs. The next
  // are those of PBS, LSF and HTCondor.
  for (const char *name : {"SLURM_TMPDIR", "LOCAL_SCRATCH", "PBS_JOBFS", "__LSF_JOB_TMPDIR__",
                           "_CONDOR_SCRATCH_DIR", "TMPDIR"})
    if (std::string folder = valueOf(environment, name); !folder.empty())
      launch.scratchFolders.push_back(std::move(folder));
  // Slurm can give each job a /tmp of its own.
  const bool isUnderSlurm = !valueOf(environment, "SLURM_JOB_ID").empty();
  launch.scratchFolders.emplace_back(isUnderSlurm ? "/tmp" : "/var/tmp");
  launch.scratchFolders.emplace_back(isUnderSlurm ? "/var/tmp" : "/tmp");
  if (std::string folder = valueOf(environment, "SCRATCH"); !folder.empty())
    launch.scratchFolders.push_back(std::move(folder));
  return launch;
}

} // namespace pagehint
