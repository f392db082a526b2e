// What the review and scan views ask of detections, hypotheses and drafts.

export const DETECTION_FIELDS = "id station channel time timeSigmaS phaseHint snr azimuthDeg slownessSDeg amplitudeNm periodS";

export const HYPOTHESIS_FIELDS = `
  number parent analyst stage eventType parameters unlocatedReason unscreened
  location {
    time latitude longitude depthKm rmsS azimuthalGapDeg earthModel restraints
    ellipses { kind probability semiMajorKm semiMinorKm strikeDeg timeErrorS depthErrorKm }
  }
  associations {
    detectionId station phase distanceDeg azimuthDeg weight held
    timeResidualS azimuthResidualDeg slownessResidualSDeg timeDefining azimuthDefining slownessDefining
    detection { ${DETECTION_FIELDS} features { name value } }
  }
  magnitudes { type value uncertainty stations { station value amplitudeNm periodS distanceDeg defining upperBound } }
  check { check text detectionIds }`;

export const DRAFT_FIELDS = `
  id version stage outcome done undone colleagues
  detections { ${DETECTION_FIELDS} rejection }
  events { id changed needsLocation needsMagnitudes rejection mergedInto hypothesis { ${HYPOTHESIS_FIELDS} } }`;
