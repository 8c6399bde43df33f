"""The look of the page, on screen and on paper."""

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1f2933; background: white;
  max-width: 1040px; margin: 0 auto; padding: 24px 20px 48px; overflow-wrap: anywhere; }
h1 { font-size: 28px; line-height: 1.2; margin: 0 0 12px; }
h2 { font-size: 20px; margin: 36px 0 10px; padding-top: 14px; border-top: 1px solid #e5e7eb;
  break-after: avoid; }
p, ul { max-width: 52em; margin: 8px 0; }
svg { display: block; width: 100%; height: auto; }
.definitions { position: absolute; width: 0; height: 0; }
figure { margin: 0; break-inside: avoid; }
figcaption, footer, .aside { font-size: 14px; color: #52606d; }
footer { margin-top: 40px; }
.panels { display: grid; gap: 14px 24px; margin: 12px 0;
  grid-template-columns: repeat(auto-fill, minmax(280px, 1fr)); }
.wide { grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)); }
.key + figcaption { text-align: center; }
.maps figcaption { text-align: center; font-weight: 600; color: inherit; }
.single { grid-template-columns: minmax(0, 420px); justify-content: center; }
.key { max-width: 380px; margin: 0 auto; }
.warnings { background: #fff7e6; border-left: 4px solid #d97706; padding: 4px 16px 8px;
  margin: 16px 0; }
.warnings h2 { border: 0; margin: 0; padding-top: 8px; font-size: 17px; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; margin: 8px 0; font-variant-numeric: tabular-nums;
  overflow-wrap: normal; }
th, td { padding: 4px 0 4px 28px; text-align: right; border-bottom: 1px solid #e5e7eb; }
th:first-child { text-align: left; padding-left: 0; }
tbody th { font-weight: 400; }
thead th { border-bottom-color: #6b7280; }
"""
