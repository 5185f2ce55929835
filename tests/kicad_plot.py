"""For KiCad's own interpreter: plot a board's copper and drill it. With "edit", change and save it first."""

import sys

import pcbnew

path, folder, *edit = sys.argv[1:]
board = pcbnew.LoadBoard(path)
board.BuildConnectivity()
if edit:
    for footprint in list(board.GetFootprints())[::2]:
        footprint.Flip(footprint.GetPosition(), True)
    board.BuildConnectivity()
    assert pcbnew.ZONE_FILLER(board).Fill(board.Zones())
    board.Save(path)

plotter = pcbnew.PLOT_CONTROLLER(board)
options = plotter.GetPlotOptions()
options.SetOutputDirectory(folder)
options.SetUseAuxOrigin(False)
options.SetPlotFrameRef(False)
options.SetUseGerberX2format(True)
options.SetDrillMarksType(0)
if hasattr(options, "SetExcludeEdgeLayer"):
    options.SetExcludeEdgeLayer(True)
for number, layer in enumerate([*board.GetEnabledLayers().CuStack(), pcbnew.Edge_Cuts]):
    plotter.SetLayer(layer)
    plotter.OpenPlotfile(f"file{number}", pcbnew.PLOT_FORMAT_GERBER, "")
    plotter.PlotLayer()
plotter.ClosePlot()

drills = pcbnew.EXCELLON_WRITER(board)
drills.SetFormat(True)
drills.SetOptions(False, False, pcbnew.wxPoint(0, 0), False)
drills.CreateDrillandMapFilesSet(folder, True, False)
