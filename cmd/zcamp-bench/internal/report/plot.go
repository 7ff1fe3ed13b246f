package report

import (
	"image/color"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// Plot is a chart of lines or, when it has Groups, of bars.
type Plot struct {
	Title  string `json:"title"`
	XLabel string `json:"x_label,omitempty"`
	YLabel string `json:"y_label"`
	// Groups names the clusters of bars; a point's X is then an index into it.
	Groups []string  `json:"groups,omitempty"`
	Series []*Series `json:"series"`
}

// Series is one line, or the bars of one colour.
type Series struct {
	Name string    `json:"name"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`
}

// Add appends a point to the named series, which it creates if needed.
func (p *Plot) Add(series string, x, y float64) {
	if !finite(x) || !finite(y) {
		return
	}
	i := slices.IndexFunc(p.Series, func(s *Series) bool { return s.Name == series })
	if i < 0 {
		i, p.Series = len(p.Series), append(p.Series, &Series{Name: series})
	}
	s := p.Series[i]
	s.X, s.Y = append(s.X, x), append(s.Y, y)
}

// AddBar appends a bar to the named series and group.
func (p *Plot) AddBar(series, group string, y float64) {
	if !slices.Contains(p.Groups, group) {
		p.Groups = append(p.Groups, group)
	}
	p.Add(series, float64(slices.Index(p.Groups, group)), y)
}

const (
	plotWidth, plotHeight = 6 * vg.Inch, 3.8 * vg.Inch
	// Lines of more points than this are drawn without markers.
	maxMarkers = 12
)

// The first are Okabe and Ito's colours, which colour-blind readers can tell apart.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {140, 140, 140, 255},
	{240, 228, 66, 255}, {102, 51, 0, 255}, {85, 34, 136, 255},
}

func init() {
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
}

func (p *Plot) savePNG(path string) error {
	chart := plot.New()
	chart.Title.Text, chart.X.Label.Text, chart.Y.Label.Text = printable(p.Title), p.XLabel, p.YLabel
	chart.Title.Padding = vg.Points(8)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 225}
	chart.Add(grid)

	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.Padding = true, true, vg.Points(4)
	legend.TextStyle.Font.Size = vg.Points(10)
	addSeries := p.addLine
	if p.Groups != nil {
		addSeries = p.addBars
	}
	for i, s := range p.Series {
		thumbnails, err := addSeries(chart, i)
		if err != nil {
			return err
		}
		legend.Add(printable(s.Name), thumbnails...)
	}
	chart.X.Tick.Marker, chart.Y.Tick.Marker = plot.TickerFunc(roundTicks), plot.TickerFunc(roundTicks)
	chart.Y.Min, chart.Y.Max = min(chart.Y.Min, 0), chart.Y.Max*1.05
	if p.Groups != nil {
		labels := slices.Clone(p.Groups)
		for i := range labels {
			labels[i] = printable(labels[i])
			if len(labels) > 4 {
				labels[i] = strings.Replace(labels[i], "-", "-\n", 1)
			}
		}
		chart.NominalX(labels...)
		chart.X.Min, chart.X.Max = -0.5, float64(len(p.Groups))-0.5
	}

	// The legend stands beside the chart, where it hides no data.
	margin := vg.Points(10)
	legendWidth := legend.Rectangle(draw.Canvas{}).Size().X + margin
	image := vgimg.NewWith(vgimg.UseWH(plotWidth+legendWidth, plotHeight), vgimg.UseDPI(120))
	canvas := draw.New(image)
	chart.Draw(draw.Crop(canvas, margin, -legendWidth-margin, margin, -margin))
	legend.Draw(draw.Crop(canvas, plotWidth, 0, 0, -3*margin))

	file, err := os.Create(path)
	if err != nil {
		return err
	}
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(file); err != nil {
		_ = file.Close()
		return err
	}
	return file.Close()
}

func (p *Plot) addLine(chart *plot.Plot, i int) ([]plot.Thumbnailer, error) {
	s := p.Series[i]
	points := make(plotter.XYs, len(s.X))
	for j := range points {
		points[j] = plotter.XY{X: s.X[j], Y: s.Y[j]}
	}
	line, markers, err := plotter.NewLinePoints(points)
	if err != nil {
		return nil, err
	}
	line.Color, line.Width, line.Dashes = palette[i%len(palette)], vg.Points(1.6), plotutil.Dashes(i/len(palette))
	chart.Add(line)
	if len(points) > maxMarkers {
		return []plot.Thumbnailer{line}, nil
	}
	markers.Color, markers.Shape, markers.Radius = line.Color, plotutil.Shape(i), vg.Points(3)
	chart.Add(markers)
	return []plot.Thumbnailer{line, markers}, nil
}

func (p *Plot) addBars(chart *plot.Plot, i int) ([]plot.Thumbnailer, error) {
	heights := make(plotter.Values, len(p.Groups))
	for j, group := range p.Series[i].X {
		heights[int(group)] = p.Series[i].Y[j]
	}
	width := min(vg.Points(36), 0.6*plotWidth/vg.Length(len(p.Groups)*len(p.Series)))
	bars, err := plotter.NewBarChart(heights, width)
	if err != nil {
		return nil, err
	}
	bars.Color, bars.LineStyle.Width = palette[i%len(palette)], 0
	bars.Offset = width * (vg.Length(i) - vg.Length(len(p.Series)-1)/2)
	chart.Add(bars)
	return []plot.Thumbnailer{bars}, nil
}

// roundTicks marks about six multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	power := math.Pow10(int(math.Floor(math.Log10((high - low) / 8))))
	step := power
	for _, multiple := range []float64{2, 5, 10} {
		if (high-low)/step > 8 {
			step = multiple * power
		}
	}
	decimals := max(0, -int(math.Floor(math.Log10(step)+1e-9)))
	var ticks []plot.Tick
	for n := math.Ceil(low / step); n*step <= high; n++ {
		ticks = append(ticks, plot.Tick{Value: n * step, Label: strconv.FormatFloat(n*step, 'f', decimals, 64)})
	}
	return ticks
}
