#pragma once

#include "dialects/LinOp/LinOp.h"
#include "dialects/ND/Builders.h"

#include "dialects/SSM/SSMDialect.h.inc"
#include "dialects/SSM/SSMEnums.h.inc"
#define GET_TYPEDEF_CLASSES
#include "dialects/SSM/SSMTypes.h.inc"
#define GET_OP_CLASSES
#include "dialects/SSM/SSMOps.h.inc"
