/// One offline file with inline SVG and no script, since CI artefact viewers block scripts.
#include "report/charts/markup.hpp"
#include "report/charts/svg.hpp"
#include "report/formats/exports.hpp"
#include "report/formats/kinds.hpp"
#include "report/formats/standalone.hpp"
#include "report/pages/answer.hpp"

#include <fmt/format.h>

namespace locklab {
namespace {

// The first eight series colours are Okabe and Ito's, darkened or lightened to stand out from each
// background.
constexpr std::string_view style_sheet = R"(
:root { color-scheme: light dark; --paper: #fff; --ink: #1c2128; --faint: #59636e; --rule: #d8dee4;
  --shade: #f4f6f8; --good: #116329; --bad: #b3261e; --bar: #8fbbdb;
  --s0: #0072b2; --s1: #c75400; --s2: #008561; --s3: #b0578a; --s4: #1c2128; --s5: #a87400; --s6: #2f8fc4; --s7: #6e40c9;
  --s8: #b5cc18; --s9: #6b3a1e; --s10: #ff1f5b; }
@media (prefers-color-scheme: dark) { :root { --paper: #14171c; --ink: #e6e9ed; --faint: #a0aab5; --rule: #363d47;
  --shade: #1d222a; --good: #6fdd8b; --bad: #ff938c; --bar: #35698f;
  --s0: #56b4e9; --s1: #ff9350; --s2: #33c79e; --s3: #e79cc6; --s4: #e6e9ed; --s5: #f0e442; --s6: #a5d8f7; --s7: #b692f6;
  --s8: #6f9410; --s9: #96603c; --s10: #f0204f; } }
body { margin: 0 auto; padding: 24px 20px 64px; max-width: 940px; background: var(--paper); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 26px; margin: 0 0 8px; }
h2 { font-size: 20px; margin: 40px 0 8px; padding-bottom: 4px; border-bottom: 2px solid var(--rule); }
.answer { border-left: 4px solid var(--s0); background: var(--shade); padding: 4px 16px; margin: 16px 0 24px; }
.answer p { margin: 8px 0; } .answer pre { background: var(--paper); }
.scroll, figure > div { overflow-x: auto; }
.caption, figcaption { font-weight: 600; margin: 26px 0 6px; }
figure { margin: 0; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; margin-bottom: 8px; }
th, td { padding: 3px 10px; text-align: right; white-space: nowrap; }
th { color: var(--faint); font-weight: 500; border-bottom: 1px solid var(--rule); }
.left { text-align: left; }
tbody tr:nth-child(even) { background: var(--shade); }
pre { background: var(--shade); padding: 10px 12px; white-space: pre-wrap; font-size: 13px; }
.faint { color: var(--faint); } .good { color: var(--good); font-weight: 600; } .bad { color: var(--bad); font-weight: 600; }
svg { font-size: 12px; vertical-align: top; } svg text { fill: currentColor; } .strong { font-weight: 600; }
path { fill: none; stroke-linejoin: round; }
.grid { stroke: var(--rule); } .edge { stroke: var(--faint); stroke-dasharray: 4 3; }
.leader { stroke: var(--faint); stroke-width: .7; } .backdrop { stroke: var(--faint); opacity: .18; }
rect[class^="heat"] { fill: var(--s1); } .heat0 { opacity: .1; } .heat1 { opacity: .25; } .heat2 { opacity: .4; }
.heat3 { opacity: .55; } .heat4 { opacity: .7; }
.bar { fill: var(--bar); } .whisker { stroke: var(--ink); }
.line { stroke: currentColor; stroke-width: 2; } .band { fill: currentColor; opacity: .14; }
.solid { fill: currentColor; } .hollow { fill: var(--paper); stroke: currentColor; stroke-width: 1.5; }
.s0 { color: var(--s0); } .s1 { color: var(--s1); } .s2 { color: var(--s2); } .s3 { color: var(--s3); }
.s4 { color: var(--s4); } .s5 { color: var(--s5); } .s6 { color: var(--s6); } .s7 { color: var(--s7); }
.s8 { color: var(--s8); } .s9 { color: var(--s9); } .s10 { color: var(--s10); }
.node { fill: var(--shade); stroke: var(--faint); }
.line.s1, .line.s4, .line.s7 { stroke-dasharray: 7 3; } .line.s2, .line.s5 { stroke-dasharray: 2 3; }
)";

std::string_view class_of(Tone tone) {
    constexpr std::array<std::string_view, 4> classes{"plain", "good", "bad", "faint"};
    return classes.at(static_cast<std::size_t>(tone));
}

struct HtmlRenderer {
    std::string operator()(const Heading& heading) const {
        return fmt::format("<h2>{}</h2>\n", escape_markup(heading.text));
    }

    std::string operator()(const Paragraph& paragraph) const {
        const std::string lead =
            paragraph.lead.text.empty()
                ? ""
                : fmt::format("<b class=\"{}\">{}</b> ", class_of(paragraph.lead.tone),
                              escape_markup(paragraph.lead.text));
        return fmt::format("<p class=\"{}\">{}{}</p>\n", class_of(paragraph.tone), lead,
                           escape_markup(paragraph.text));
    }

    std::string operator()(const Drawing& drawing) const {
        std::string html = "<pre>";
        for (const std::string& line : drawing.lines) {
            html += escape_markup(line) + "\n";
        }
        return html + "</pre>\n";
    }

    std::string operator()(const Figure& figure) const {
        return fmt::format("<figure><figcaption>{}</figcaption><div>\n{}</div></figure>\n",
                           escape_markup(figure.caption), draw(figure));
    }

    std::string operator()(const Answer& answer) const {
        std::string html;
        for (const Block& block : blocks_of(answer)) {
            html += std::visit(*this, block);
        }
        return html.empty() ? "" : "<section class=\"answer\">\n" + html + "</section>\n";
    }

    std::string operator()(const Table& table) const {
        const auto side = [&](std::size_t column) {
            return table.columns[column].align == Column::Align::left ? "left" : "right";
        };
        std::string html = table.caption.empty() ? ""
                                                 : fmt::format("<div class=\"caption\">{}</div>\n",
                                                               escape_markup(table.caption));
        html += R"(<div class="scroll"><table><thead><tr>)";
        for (std::size_t column = 0; column < table.columns.size(); ++column) {
            html += fmt::format(R"(<th class="{}">{}</th>)", side(column),
                                escape_markup(table.columns[column].title));
        }
        html += "</tr></thead><tbody>\n";
        for (const std::vector<Cell>& row : table.rows) {
            html += "<tr>";
            for (std::size_t column = 0; column < row.size(); ++column) {
                html += fmt::format(R"(<td class="{} {}">{}</td>)", side(column),
                                    class_of(row[column].tone), escape_markup(row[column].text));
            }
            html += "</tr>\n";
        }
        return html + "</tbody></table></div>\n";
    }
};

} // namespace

std::string to_html(const Result& result) {
    std::string body;
    for (const Block& block : standalone_page(result)) {
        body += std::visit(HtmlRenderer(), block);
    }
    return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>locklab {0}: {1}</title>
<style>{2}</style>
</head>
<body>
<h1>locklab {0}</h1>
{3}</body>
</html>
)",
                       kind_of(result).name(), escape_markup(result.machine.host), style_sheet,
                       body);
}

} // namespace locklab
