"""The names in the public folder ``real-files``."""

EDF = [
    "edf/MB0400FU.EDF",
    "edf/bdfPlusC.bdf",
    "edf/chtypes_edf.edf",
    "edf/duplicate_channel_labels.edf",
    "edf/edfAnnonC.edf",
    "edf/edfPlusC.edf",
    "edf/edfPlusD.edf",
    "edf/multiple_annotation_chans.bdf",
    "edf/short_psg.edf",
    "edf/subsecond_starttime.edf",
    "edf/test.bdf",
    "edf/test.edf",
    "edf/test_bdf_stim_channel.bdf",
    "edf/test_edf_overlapping_annotations.edf",
    "edf/test_edf_stim_channel.edf",
    "edf/test_generator_datarec_generator_2.bdf",
    "edf/test_stim_channel.edf",
    "edf/test_uneven_samp.edf",
    "edf/test_utf8.edf",
    "edf/test_utf8_annotations.edf",
]
BINARY = [
    *EDF,
    "brainvision/Analyzer_nV_Export.vhdr",
    "brainvision/bv_dig_test.vhdr",
    "brainvision/test-ref.vhdr",
    "brainvision/test.vhdr",
    "brainvision/test_CA_208_start_stop.vhdr",
    "brainvision/test_NO.vhdr",
    "brainvision/test_VAmp.ahdr",
    "brainvision/test_old_layout_latin1_software_filter.vhdr",
    "brainvision/test_units.vhdr",
    "brainvision/testv2.vhdr",
    "eeglab/test_epochs_onefile.set",
    "eeglab/test_raw_2021.set",
    "eeglab/test_raw_chanloc.set",
    "eeglab/test_raw_event_duration.set",
    "gdf/graz_sample.gdf",
    "gdf/test_1ch.gdf",
]
TEXT = [
    "text/cyton-gui-v5.txt",
    "text/cyton-short-brainflow.csv",
    "text/cyton-short-gui.txt",
    "text/ganglion-old-gui.txt",
    "text/unicorn-recorder.csv",
]
REFUSED = {
    "edf/SC4001EC-Hypnogram.edf": "annotations but no signals",
    "eeglab/test_raw_h5.set": "'test_raw.fdt', which is not beside it",
}
"""With the cause. MNE reads neither."""
