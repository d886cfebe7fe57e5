"""The C core's `hk_status`, in order. halokeep.h is generated from this, and the simulator words a refusal by it."""

STATUSES = {
    "OK": "it was done",
    "NOT_AN_IMAGE": "that is no table's image, or is too damaged to tell, or hk_check has not accepted it",
    "NEWER_IMAGE": "the image is of a later version than this core, or is damaged",
    "DAMAGED": "the image or the state is damaged: a length or a checksum is wrong",
    "MALFORMED": "the image is whole, but was damaged before it was sealed: it does not describe an orbit",
    "OUTSIDE": "that lies outside the table",
    "BAD_SETTING": "a setting is out of range, or a filter lacks a baseline or target, or set phases, or has a move",
    "NO_GAINS": "the table has no gains for this law",
    "NO_MAPS": "the table has no filter's maps for this member and these burns",
    "LACKS_ORBIT": "the table lacks the orbit to hold",
    "CANNOT_MOVE": "a move needs a family, a kappa in it, a positive rate, a law that holds a member, and no filter",
    "OTHER_TABLE": "guidance was started on another table, or on none",
    "OTHER_SYSTEM": "its system or frame is not that of the table being flown; set the law to none first",
    "NOT_COVERED": "it does not cover the last measurement, or is far from the spacecraft",
    "NEEDS_STATE": "a step needs a state, unless a filter is configured",
    "OLDER_IMAGE": "the image is of an earlier version, or is damaged: export its table.hkt again",
    "MISALIGNED": "the image does not begin where a double may",
    "OTHER_BUILD": "the state was saved by another version or another kind of processor",
}
