#include "report/html.h"

#include <cstdint>
#include <fmt/core.h>

namespace pagehint {

std::string escapeHtml(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    if (std::string_view("&<>\"'").find(letter) != std::string_view::npos)
      escaped += fmt::format("&#{};", static_cast<int>(letter));
    else if (static_cast<uint8_t>(letter) < ' ')
      escaped += "&#xfffd;";
    else
      escaped += letter;
  }
  return escaped;
}

std::string_view styleSheet() {
  return R"(
:root { color-scheme: light dark; --ink: #1c2430; --faint: #5d6878; --rule: #dde2e9; --paper: #fff;
        --tint: #eef4fb; --c0: #1668b8; --c1: #d9680f; --c2: #1b8a5a; --lru: #a23bb0 }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e4e8ee; --faint: #9aa5b4; --rule: #343c48; --paper: #151a21; --tint: #1d2836;
          --c0: #63aef5; --c1: #f5a05a; --c2: #52c794; --lru: #d98ae4 }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
       max-width: 940px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; margin: 0 } h2 { font-size: 1.1em; margin: 1.8em 0 .2em }
h1, td, code { overflow-wrap: anywhere } p { margin: .3em 0 } .note { color: var(--faint) }
#recommendation { background: var(--tint); border-radius: 6px; padding: .8em 1.1em; margin: 1em 0 }
#recommendation h2 { margin-top: 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .2em .6em; border-bottom: 1px solid var(--rule); text-align: right }
th:first-child, td:first-child { text-align: left } td + td { white-space: nowrap }
svg { width: 100% } text { font-size: 12px; fill: var(--faint) }
polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round }
polyline:hover { stroke-width: 4; opacity: 1 }
.grid { stroke: var(--rule) } .heat { fill: var(--c0); shape-rendering: crispEdges }
.marker { stroke: var(--faint); stroke-dasharray: 3 3 }
.c0 { color: var(--c0) } .c1 { color: var(--c1) } .c2 { color: var(--c2) } .lru { color: var(--lru) }
.bound { color: var(--ink); stroke-dasharray: 6 4 } .other { color: var(--faint) }
polyline.other { stroke-width: 1; opacity: .45 }
.key { display: inline-block; width: 1.4em; margin-right: .4em; vertical-align: middle; border-top: 3px solid }
.key.bound { border-top-style: dashed } .key.other { border-top-width: 1px }
)";
}

std::string headOf(std::string_view title, std::string_view note) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>{0}</style>
<title>pagehint: {1}</title>
<h1>{1}</h1>
<p class="note">{2}</p>
)",
                     styleSheet(), escapeHtml(title), note);
}

std::string sectionOf(std::string_view id, std::string_view title, std::string_view note,
                      std::string_view body) {
  return fmt::format("<section id=\"{}\">\n<h2>{}</h2>\n<p class=\"note\">{}</p>\n{}</section>\n",
                     id, title, note, body);
}

std::string tableOf(const std::vector<std::vector<std::string>> &rows, size_t mostRows) {
  std::string table = "<table>\n";
  for (size_t row = 0; row < rows.size() && row <= mostRows; ++row) {
    table += "<tr>";
    for (const std::string &cell : rows[row])
      table += fmt::format("<{0}>{1}</{0}>", row == 0 ? "th" : "td", cell);
    table += "</tr>\n";
  }
  table += "</table>\n";
  if (rows.size() - 1 > mostRows)
    table +=
        fmt::format("<p class=\"note\">{} more are left out.</p>\n", rows.size() - mostRows - 1);
  return table;
}

} // namespace pagehint
