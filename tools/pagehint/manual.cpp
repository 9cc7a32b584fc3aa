// Unlisted subcommands that describe the command, for its man page, its docs and its completion.
#include "config/options.h"
#include "pagehint/subcommands.h"
#include "policies/catalogue.h"

#include <CLI/CLI.hpp>
#include <fmt/core.h>

namespace pagehint {
namespace {

std::string asRoff(std::string_view text) {
  std::string roff;
  for (const std::string_view line : split(text, '\n')) {
    roff += roff.empty() ? "\\&" : "\n.br\n\\&";
    for (const char letter : trim(line)) {
      if (letter == '-' || letter == '\\')
        roff += '\\';
      roff += letter == '\\' ? 'e' : letter;
    }
  }
  return roff + '\n';
}

void printSubcommandAsRoff(const CLI::App &command) {
  fmt::print(".SS {}\n{}", command.get_name(), asRoff(command.get_description() + "."));
  for (const CLI::Option *option : command.get_options())
    if (option != command.get_help_ptr())
      fmt::print(".TP\n.B {}{}",
                 asRoff(option->get_name(true, true) + " " +
                        (option->get_positional() || option->get_expected_max() == 0
                             ? ""
                             : option->get_type_name())),
                 asRoff(option->get_description()));
  if (const std::string footer = command.get_footer(); !footer.empty())
    fmt::print(".PP\n{}", asRoff(footer.substr(0, footer.find("\n\n"))));
}

void printManual(const CLI::App &app) {
  fmt::print(".TH PAGEHINT 1 \"\" \"pagehint " PAGEHINT_VERSION "\"\n.SH NAME\n"
             "pagehint \\- run programs on more data than they have memory for\n"
             ".SH SYNOPSIS\n.B pagehint\n.I subcommand\n.RI [ option ...]\n.SH SUBCOMMANDS\n");
  for (const CLI::App *command : app.get_subcommands({}))
    if (!command->get_group().empty())
      printSubcommandAsRoff(*command);
  fmt::print(".SH ENVIRONMENT\nPrograms built with pagehint\\-cc read these variables.\n");
  for (const VariableDescription &variable : describeVariables())
    fmt::print(".TP\n.B {}{}", asRoff(variable.name),
               asRoff(fmt::format("{}\n{}", variable.meaning, variable.values())));
  fmt::print(
      ".SH EXIT STATUS\n125 is a fault of pagehint's own. Otherwise run gives its command's, "
      "order gives 1 if a file is left out, and doctor gives 1 if nothing can be paged.\n"
      ".SH SEE ALSO\n.BR pagehint\\-cc (1),\n.BR pagehint (3),\n"
      "and the manual in share/doc/pagehint.\n");
}

/// The table in docs/settings.md.
void printVariableTable() {
  fmt::print("| variable | meaning | values |\n| --- | --- | --- |\n");
  for (const VariableDescription &variable : describeVariables())
    fmt::print("| [`{}`]({}) | {} | {} |\n", variable.name, variable.page, variable.meaning,
               variable.values("`"));
}

} // namespace

void addManual(CLI::App &app) {
  app.add_subcommand("manual", "")->group("")->callback([&app] { printManual(app); });
  app.add_subcommand("variable-table", "")->group("")->callback(printVariableTable);
  app.add_subcommand("policy-names", "")->group("")->callback([] {
    for (const PolicyMaker &maker : builtInPolicies())
      fmt::print("{}\n", maker.name);
  });
}

} // namespace pagehint
