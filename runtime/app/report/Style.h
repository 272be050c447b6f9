#pragma once

namespace cassmc::runtime {

/// A pattern for `Html::of`, so its braces are doubled.
inline constexpr char reportStyle[] = R"css(
:root {{ color-scheme: light dark; --ink: #1c2430; --soft: #5b6675; --rule: #e1e5ea; --paper: #fff;
  --first: #1f66b3; --second: #d2691e; --alert: #fdf3e1; --calm: #e9f2fb }}
@media (prefers-color-scheme: dark) {{
  :root {{ --ink: #e4e8ee; --soft: #9aa5b4; --rule: #2e3642; --paper: #151a21; --first: #6aaef5;
    --second: #f0a05a; --alert: #382c18; --calm: #1a2b3e }} }}
body {{ max-width: 68rem; margin: 2rem auto; padding: 0 1rem; font: 15px/1.5 system-ui, sans-serif;
  color: var(--ink); background: var(--paper); overflow-wrap: break-word }}
h1 {{ font-size: 1.6rem; margin-bottom: .25rem }}
h2 {{ font-size: 1.2rem; margin-top: 2.2rem; padding-top: .8rem; border-top: 1px solid var(--rule) }}
h3 {{ font-size: .95rem; margin: 1rem 0 .2rem }}
h3 small, figcaption, .aside {{ color: var(--soft); font-size: .87rem; font-weight: normal }}
a {{ color: var(--first) }}
nav a {{ margin-right: 1rem; display: inline-block }}
#warnings li {{ background: var(--alert); border-left: 4px solid var(--second); padding: .5rem .8rem;
  margin: .4rem 0 }}
.verdict {{ font-size: 1.15rem; font-weight: 600; padding: .6rem .9rem; background: var(--alert);
  border-left: 4px solid var(--second) }}
.verdict.good {{ background: var(--calm); border-color: var(--first) }}
dl, dd, dd ul {{ margin: 0 }}
dd {{ margin-bottom: .6rem }}
dd ul {{ padding-left: 1.2rem }}
dt {{ font-weight: bold; padding-top: .3rem }}
#warnings ul {{ list-style: none; padding: 0 }}
.row {{ display: grid; gap: .5rem 1.5rem; align-items: start;
  grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }}
.row.small {{ gap: .3rem .8rem; grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)) }}
figure {{ margin: 0; break-inside: avoid }}
svg + figcaption {{ margin-top: .4rem }}
.above {{ padding-left: 3.4rem }}
.scrolls, pre {{ overflow-x: auto }}
table {{ border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }}
th, td {{ text-align: left; vertical-align: top; padding: .3rem .8rem .3rem 0;
  border-bottom: 1px solid var(--rule) }}
tbody th {{ font-weight: normal }}
svg {{ display: block; width: 100% }}
text {{ fill: var(--soft); font-size: 11px }}
path {{ fill: none; stroke-width: 1.6; stroke-linecap: round; stroke-linejoin: round }}
.key {{ margin-right: 1rem; white-space: nowrap }}
.key.trial {{ white-space: normal }}
.key i {{ display: inline-block; width: 1.2em; height: 3px; margin-right: .4em; vertical-align: middle }}
.key.ramp i {{ width: .8em; height: .8em; margin: 0 }}
.grid {{ stroke: var(--rule); stroke-width: 1 }}
.first {{ stroke: var(--first); background: var(--first) }}
.second {{ stroke: var(--second); background: var(--second) }}
.guide {{ stroke: var(--soft); stroke-width: 1; stroke-dasharray: 4 4 }}
.key .guide {{ height: 0; border-top: 1px dashed var(--soft) }}
.band {{ fill: var(--first); background: var(--first); opacity: .25 }}
.key .band {{ height: .8em }}
.data {{ stroke: var(--soft); background: var(--soft); stroke-width: 2.6; opacity: .75 }}
.key .data {{ width: 5px; height: 5px; border-radius: 50% }}
.faint {{ stroke: var(--soft); stroke-width: .7; opacity: .35 }}
.cells {{ stroke-width: 1; stroke-linecap: butt; shape-rendering: crispEdges }}
.cells.ink {{ stroke: var(--ink) }}
.large {{ stroke-width: 7 }} .medium {{ stroke-width: 4 }} .tiny {{ stroke-width: 1.8 }}
)css";

} // namespace cassmc::runtime
