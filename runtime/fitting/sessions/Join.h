// Several sessions as one recording and one set of parameters, with their channels side by side.
#pragma once

#include "runtime/recording/Inputs.h"

namespace cassmc::runtime {

/// It refers to the sessions' values, and stores none of its own.
Recording joinRecordings(std::span<const Inputs> sessions);

/// Those that all sessions share, out of one's.
Parameters sharedParameters(Parameters values, const Program &program);

/// The first gives what they share.
Parameters joinParameters(std::span<const Parameters> values, std::span<const Inputs> sessions,
                          const Program &program);
/// The reverse, also for any subset of the parameters or their errors.
Parameters parametersOfSession(Parameters joint, size_t session, std::span<const Inputs> sessions,
                               const Program &program);

} // namespace cassmc::runtime
